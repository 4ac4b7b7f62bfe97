"""The reports of the five papers' questions."""
