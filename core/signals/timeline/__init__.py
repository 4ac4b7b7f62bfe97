"""The rules for markers, triggers and rates that files and live streams share."""
