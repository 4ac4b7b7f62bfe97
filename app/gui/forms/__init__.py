"""The forms that pages ask for settings with."""
