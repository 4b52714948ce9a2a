"""Gleeson's γ(k,c) model: each node sits in at most one clique."""
