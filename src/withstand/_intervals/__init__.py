"""Confidence intervals built from simulated fits, for estimate and simulate alike."""
