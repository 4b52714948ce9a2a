"""The witness behind ``verify``. It shares no formula with the processes or their leaves.

It reads a model's description (the γ table, the motif's edges, the name of a distribution), gives
every name in a derivation its value from that alone, and evaluates each printed equation with an
interpreter of its own. tests/derivation/test_mutants.py shows that it catches faults in the source.
"""
