"""The decoders that `decoder=` selects."""
