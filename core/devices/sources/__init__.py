"""Sources of samples: amplifiers, files and the simulated subject."""
