"""A part that fails where a formula of several inputs is below zero."""
