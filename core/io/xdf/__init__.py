"""The XDF container."""
