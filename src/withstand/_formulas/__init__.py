"""Formulas as graphs: parsed, rewritten to keep their digits, differentiated and compiled."""
