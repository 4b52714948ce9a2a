"""The symbols of the theory."""

import sympy

#: Probability that a bond is kept.
p = sympy.Symbol("p")
#: Probability that a link leads to the giant component.
q = sympy.Symbol("q")
#: Probability that a node is kept.
s = sympy.Symbol("s")
#: Degree.
k = sympy.Symbol("k", integer=True, nonnegative=True)

# Bound variables. Their assumptions keep them apart from a user's symbol of the same name.
c = sympy.Symbol("c", integer=True, positive=True, bound=True)
m = sympy.Symbol("m", integer=True, positive=True, bound=True)
x = sympy.Symbol("x", bound=True)
