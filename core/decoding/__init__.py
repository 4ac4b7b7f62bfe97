"""Fit on labelled trials, score a window, adapt after a trial."""
