"""The statistical model: its parameters, its likelihood, and data drawn from it."""
