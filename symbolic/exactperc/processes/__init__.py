"""What spreads. From a model, each process writes q = G(q) and S(q) in SymPy."""
