"""Live runs, replay and verification, and the link to whoever watches."""
