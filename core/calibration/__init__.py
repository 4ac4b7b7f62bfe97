"""Recordings with cued trials in, a model out."""
