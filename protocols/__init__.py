"""The protocols that are shipped, to run as they are or to start from."""
