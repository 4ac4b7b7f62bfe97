"""A simulated subject who sees the screen and gives back only voltages."""
