"""What the subject sees."""
