"""Read, write, measure and fit networks."""
