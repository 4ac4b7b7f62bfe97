"""The tasks that come with Rolandic, one file each."""
