"""Families of distributions. Each is a Form, with overrides only for speed or digits.

Start at form.py, from_form.py (the law of any Form), base.py (members) and facts.py (optional
shortcuts). A user's text becomes a Form by way of defined.py, written.py and analysis.py.
"""
