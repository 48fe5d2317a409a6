"""Estimators of rates and shapes, on batches of samples."""
