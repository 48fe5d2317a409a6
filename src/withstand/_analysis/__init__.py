"""Fits, estimates and intervals from measured data."""
