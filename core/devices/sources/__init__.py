"""Sources of samples: amplifiers, LSL streams and files."""
