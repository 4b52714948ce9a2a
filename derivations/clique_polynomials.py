"""P(m|c) and D_c(p) for cliques of up to six nodes. Writes clique_polynomials.tex."""

import sympy

import exactperc as ep

for c in range(2, 7):
    law = [ep.cluster_probability(m, c) for m in range(1, c + 1)]
    assert sum(law) == 1
    assert ep.clique_reach(c) == ep.p * sum(mates * P for mates, P in enumerate(law))
    print(f"D_{c} =", sympy.factor(ep.clique_reach(c).as_expr()))

# At p = 1/2 every graph on c nodes is equally likely, so P(c|c) counts the connected ones.
counts = [
    ep.cluster_probability(c, c).eval(sympy.S.Half) * 2 ** (c * (c - 1) // 2) for c in range(1, 8)
]
print("connected labelled graphs:", *counts)

table = ep.clique_table(range(2, 7))
table.verify()
table.save("clique_polynomials.tex")
