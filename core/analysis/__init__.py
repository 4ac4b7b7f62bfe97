"""Numbers for the reports and the exported tables."""
