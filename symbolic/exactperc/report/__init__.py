"""Derivations, their rendering, and plots."""
