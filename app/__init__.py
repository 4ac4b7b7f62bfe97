"""The command line, the windows and the reports."""
