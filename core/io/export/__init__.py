"""Writing recordings and tables for other programs."""
