"""Checks of a sample's values against what every bound assumes of them."""
