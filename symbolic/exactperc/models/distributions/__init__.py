"""Distributions of degrees, of motif memberships and of group sizes."""
