"""How long work says how far it has come."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Told what is being done, and the share of the whole that is finished."""
