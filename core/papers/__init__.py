"""Offline reproductions of five papers' analyses."""
