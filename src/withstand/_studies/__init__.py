"""Monte Carlo studies: check, plan, run, and return a frozen result."""
