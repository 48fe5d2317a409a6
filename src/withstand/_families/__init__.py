"""Families of distributions: each one a formula, and whatever more it can offer."""
