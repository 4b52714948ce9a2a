"""Certified roots, fixed points and sums. Nothing here knows a model."""
