"""The γ model beside Newman's triangle model. Writes triangles_or_cliques.png.

Both get the same degrees (every node has six links) and the same clustering C.
"""

import numpy as np
import sympy
from matplotlib.figure import Figure

import exactperc as ep

k, t, c, C = sympy.symbols("k t c C", positive=True)

# Each of a node's t triangles takes two of its links and closes one pair of them, so t <= k/2.
by_triangles = t / sympy.binomial(k, 2).expand(func=True)
bound = sympy.factor(by_triangles.subs(t, k / 2))
print("triangle model: c_k <=", bound)
# One clique of c <= k + 1 nodes closes every pair of its c - 1 links.
by_clique = (c - 1) * (c - 2) / (k * (k - 1))
print("gamma model: c_k <=", sympy.simplify(by_clique.subs(c, k + 1)))

most = bound.subs(k, 6)
a = C / most  # the chance that each of a node's three pairs of links is in a triangle
triangles = ep.MotifModel.edges_and_triangles(
    {(6 - 2 * n, n): sympy.binomial(3, n) * a**n * (1 - a) ** (3 - n) for n in range(4)}
)
cliques = {
    n: ep.CliqueModel.with_cliques(ep.Regular(6), {n: C / by_clique.subs({k: 6, c: n})})
    for n in (4, 6)
}
assert all(sympy.simplify(model.C - C) == 0 for model in cliques.values())
drawn = ep.fit(ep.generate(triangles.subs(C=most), 30_000, seed=1))
assert abs(drawn.c_k(6) - most) < 1e-3

print(f"k = 6, C = 0: p_th = {triangles.subs(C=0).threshold().exact}")
print(f"k = 6, C = {most}, triangles: p_th = {triangles.subs(C=most).threshold(12)}")
print(f"k = 6, C = {most}, 4-cliques: p_th = {cliques[4].subs(C=most).threshold(12)}")

figure = Figure(figsize=(5.6, 4), layout="constrained")
ax = figure.subplots()
ep.plot_threshold(
    triangles, {C: np.linspace(0, 0.2, 11)}, label="up to three triangles a node", ax=ax
)
ep.plot_threshold(cliques[4], {C: np.linspace(0, 0.2, 11)}, label="one 4-clique a node", ax=ax)
ep.plot_threshold(cliques[6], {C: np.linspace(0, 0.66, 34)}, label="one 6-clique a node", ax=ax)
ax.axvline(float(most), color="0.6", linewidth=0.8)
ax.annotate(" $1/(k-1)$, the bound\n of the triangle model", (float(most), 0.26), color="0.3")
ax.set(xlabel="clustering $C$", title="Every node has degree 6")
figure.savefig("triangles_or_cliques.png", dpi=150)
