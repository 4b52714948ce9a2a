"""The configuration and Trapman models as special cases. Writes configuration.tex, trapman.tex."""

import sympy

import exactperc as ep

p, q = ep.p, ep.q
P = {k: sympy.Symbol(f"P_{k}") for k in range(2, 6)}
P[1] = 1 - sum(P.values())
f = {k: sympy.Symbol(f"f_{k}") for k in range(2, 6)} | {1: 0}
x = 1 - p * q

# With no cliques, G and S are those of the configuration model's generating functions.
single = ep.CliqueModel.from_table({(k, 1): P[k] for k in P})
z = sum(k * P[k] for k in P)
assert sympy.cancel(single.G() - 1 + sum(k * P[k] * x ** (k - 1) for k in P) / z) == 0
assert sympy.expand(single.S() - 1 + sum(P[k] * x**k for k in P)) == 0
assert (
    sympy.cancel(single.cascade_condition().lhs - p * sum(k * (k - 1) * P[k] for k in P) / z) == 0
)
print("configuration: p_th = <k> / <k (k-1)>")

# In Trapman's model a member of a k-clique has one external link.
cells = {(k, 1): (1 - f[k]) * P[k] for k in P} | {(k, k): f[k] * P[k] for k in P if k > 1}
households = ep.CliqueModel.from_table(cells)
D = {k: ep.clique_reach(k).as_expr() for k in P}
links = sum(P[k] * ((1 - f[k]) * k + f[k]) for k in P)
growth = sum(P[k] * ((1 - f[k]) * k * (k - 1) * p + f[k] * D[k]) for k in P) / links
assert sympy.cancel(households.cascade_condition().lhs - growth) == 0
print("Trapman: sum P_k [(1-f_k) k (k-1) p + f_k D_k(p)] = sum P_k [(1-f_k) k + f_k]")

# Hubs that sit in cliques have one external link, so infinite variance need not make p_th zero.
heavy = ep.CliqueModel.trapman(ep.PowerLaw(2.5, minimum=3), 1)
print(f"k^-2.5 from k = 3, f = 1: p_th = {heavy.threshold(20)}")
print(f"k^-2.5 from k = 3, no cliques: p_th = {heavy.configuration_threshold()}")

for name, model in {
    "configuration": ep.CliqueModel.configuration(ep.Poisson("z")),
    "trapman": ep.CliqueModel.trapman(ep.Poisson("z"), "f"),
}.items():
    derivation = ep.derive(model, title=f"The {name.title()} model")
    derivation.verify()
    derivation.save(f"{name}.tex")
