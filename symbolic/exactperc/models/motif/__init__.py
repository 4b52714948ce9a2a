"""The motif model: each node sits in any number of copies of each motif."""
