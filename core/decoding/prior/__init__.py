"""Priors: initial weights for a new subject, from a population or from anatomy."""
