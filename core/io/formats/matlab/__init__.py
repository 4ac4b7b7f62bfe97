"""MATLAB files: one file for each lab's layout of the variables."""
