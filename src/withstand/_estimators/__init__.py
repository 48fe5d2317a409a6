"""Estimators. Each is one object that says what it needs, and fits many samples at once."""
