"""What can go wrong while the run goes on: one detector a file."""
