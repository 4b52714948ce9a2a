"""The general cascade condition, by differentiating G. Writes cascade_condition.tex.

The document derives it for any γ(k,c). The check below takes every cell with k <= 4 as a symbol,
and compares G'(0) with the closed sum over k and c.
"""

import sympy

import exactperc as ep

p, q = ep.p, ep.q
cells = [(k, c) for k in range(5) for c in range(1, k + 2)]
gamma = {(k, c): sympy.Symbol(f"g_{k}{c}") for k, c in cells}
gamma[0, 1] = 1 - sum(gamma[cell] for cell in cells[1:])
model = ep.CliqueModel.from_table(gamma)

closed = sum(
    (k - c + 1)
    * gamma[k, c]
    * (p * (k - c) + (model.z_c(c) - c + 1) * ep.clique_reach(c).as_expr())
    for k, c in cells
)
differentiated = model.G().diff(q).subs(q, 0)
assert sympy.cancel(differentiated * model.z_e - closed) == 0
print("G'(0) = (1/z_e) sum (k-c+1) gamma(k,c) [p (k-c) + (z_c-c+1) D_c(p)]")

small = ep.CliqueModel.from_table({(3, 1): "1 - a - b", (3, 3): "a", (5, 4): "b"})
derivation = ep.derive(small, title="The cascade condition")
derivation.verify()
derivation.save("cascade_condition.tex")
