"""Window in, numbers out."""
