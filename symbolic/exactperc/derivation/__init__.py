"""Which steps a derivation has, and the checker."""
