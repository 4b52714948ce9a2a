"""Cluster-size laws of a damaged clique or motif: exact, ball and float."""
