"""Samples as weighted rows, and the designs that draw them."""
