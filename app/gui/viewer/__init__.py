"""Looking at a recording: its signal with its events, and its play through the engine."""
