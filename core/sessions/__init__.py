"""A subject's visit: its steps, and the protocol that orders them."""
