"""What follows from q = G(q): fixed points, transitions and sums. Nothing here knows a network."""
