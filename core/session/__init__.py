"""The engine, and the calibrations, runs and replays built on it."""
