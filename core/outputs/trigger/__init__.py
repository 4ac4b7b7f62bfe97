"""Start and stop for a stimulator or an orthosis. docs/outputs.md gives the protocol."""
