"""The live panels: their numbers, and the thread that computes them beside a run."""
