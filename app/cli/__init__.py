"""The `rolandic` command."""
