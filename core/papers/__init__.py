"""The offline analyses of the five papers."""
