"""Amplifiers: profiles, BrainFlow boards and packet counters."""
