"""Chance, intervals, p-values and r²: the one place for each."""
