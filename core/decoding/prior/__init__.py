"""What other people's recordings lead us to expect of a new subject."""
