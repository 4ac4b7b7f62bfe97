"""Rolandic's own recording of a run."""
