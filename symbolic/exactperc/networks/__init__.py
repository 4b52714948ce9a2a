"""Read, write, measure, fit, generate and simulate networks."""
