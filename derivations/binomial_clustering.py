"""Why the binomial family has c_k = g_k², for every k. Writes binomial_clustering.tex."""

import sympy

import exactperc as ep

k, j = sympy.symbols("k j", integer=True, positive=True)
g, x = sympy.symbols("g_k x", positive=True)

# A node with j = c - 1 clique mates closes j (j - 1) of its k (k - 1) ordered pairs of links.
# The mean of j (j - 1) is the second derivative at 1 of j's generating function, which has one
# factor for each of the k links.
mates = (1 - g + g * x) ** k
c_k = sympy.simplify(mates.diff(x, 2).subs(x, 1) / (k * (k - 1)))
print("c_k =", c_k)

# The same by a second route: the sum over an explicit table of γ(k,c).
for n in range(2, 9):
    share = sympy.binomial(n, j) * g**j * (1 - g) ** (n - j)
    model = ep.CliqueModel.from_table({(n, m + 1): share.subs(j, m) for m in range(n + 1)})
    assert sympy.expand(model.c_k(n) - c_k) == 0

derivation = ep.derive(ep.CliqueModel.binomial(ep.Poisson("z"), g**2), title="The binomial family")
derivation.verify()
derivation.save("binomial_clustering.tex")
