"""Amplifier profiles and their packet counters."""
