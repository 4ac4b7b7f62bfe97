"""The rules for markers and rates that files and live streams share."""
