"""Sources of signal, the simulated subject, and outputs."""
