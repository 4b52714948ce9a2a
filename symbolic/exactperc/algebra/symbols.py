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
m = sympy.Symbol("m", integer=True, nonnegative=True, bound=True)
x = sympy.Symbol("x", bound=True)
#: Marks each node of a cluster; it is 1 unless clusters are counted by size.
y = sympy.Symbol("y", bound=True)
#: Numbers of a node's external links, and of its clique mates, that are active.
i, j = sympy.symbols("i j", integer=True, nonnegative=True, bound=True)


def indexed(stem: str, size: int) -> tuple[sympy.Symbol, ...]:
    return tuple(sympy.Symbol(f"{stem}_{t}", bound=True) for t in range(1, size + 1))
