"""Live pictures of the signal, the decoder and the score."""
