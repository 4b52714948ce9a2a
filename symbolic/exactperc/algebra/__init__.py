"""Exact values, the formula parser, SymPy into balls and into NumPy, and the math printer."""
