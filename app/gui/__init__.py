"""The operator console and the subject screen."""
