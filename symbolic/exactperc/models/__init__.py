"""Degree distributions and the models built on them."""
