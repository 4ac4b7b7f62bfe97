"""Cued trials, and the algorithms that fit a model to them."""
