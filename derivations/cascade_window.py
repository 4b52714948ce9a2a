"""Does clustering help or hinder a cascade? Writes cascade_window.tex and cascade_window.png.

Every node has the same degree, so the cliques bring no degree correlations with them.
"""

import numpy as np
import sympy
from matplotlib.figure import Figure

import exactperc as ep

# Where one active neighbour is enough, a triangle wastes a link. It hinders.
simple = ep.CliqueModel.with_cliques(ep.Regular(4), {3: "alpha"})
for alpha in (0, 1):
    spread = ep.cascade(simple.subs(alpha=alpha), response="1 - (1 - r)^m")
    (onset,) = spread.transitions("r", between=(0.1, 0.9), digits=10)
    print(f"independent chances, alpha = {alpha}: r = {onset}")

# Where two are needed, a triangle brings them together. It helps.
for alpha in (0, 1):
    watts = ep.cascade(simple.subs(alpha=alpha), fraction=sympy.Rational(1, 2), initial="rho")
    (jump,) = watts.transitions("rho", between=(0, 0.3), digits=10)
    print(f"half of the neighbours, alpha = {alpha}: seed = {jump}")
derivation = ep.derive(watts, between=(0, 0.3))
derivation.verify()
derivation.save("cascade_window.tex")

figure = Figure(figsize=(9, 3.8), layout="constrained")
grid = {"phi": np.linspace(0.11, 0.29, 10), "z": np.linspace(0.5, 11, 36)}
for ax, share in zip(figure.subplots(1, 2), (0, 1), strict=True):
    model = ep.CliqueModel.with_cliques(ep.Poisson("z"), {3: share})
    ep.plot_window(ep.cascade(model, fraction="phi"), grid, ax=ax)
    ax.set_title("Poisson degrees, " + ("in triangles" if share else "no clustering"))
figure.savefig("cascade_window.png", dpi=150)
