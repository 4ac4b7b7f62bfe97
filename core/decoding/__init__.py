"""Decoders: fit on labelled trials, predict from a window, adapt after a trial."""
