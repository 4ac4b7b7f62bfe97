"""Start and stop for a stimulator or an orthosis. docs/trigger.md gives the protocol."""
