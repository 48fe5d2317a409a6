"""Confidence intervals. Each is one object, which serves estimate and simulate alike."""
