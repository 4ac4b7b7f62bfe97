"""Frames out to other programs and devices."""
