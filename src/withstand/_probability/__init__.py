"""The probability that a system works: closed forms and quadrature."""
