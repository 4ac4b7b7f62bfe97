"""Cues that another program gives."""
