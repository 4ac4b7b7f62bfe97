"""Decoders side by side, over many people's recordings, through the engine."""
