"""Streams, samples and the causal operations on them."""
