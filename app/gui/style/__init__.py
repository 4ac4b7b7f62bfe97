"""The style sheet and its pictures."""
