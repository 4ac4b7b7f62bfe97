"""Playing a recording through the engine, and verifying it."""
