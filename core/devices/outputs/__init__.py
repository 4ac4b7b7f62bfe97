"""Outputs, which send frames to other programs and devices."""
