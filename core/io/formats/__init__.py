"""The formats that can be read, and their registry."""
