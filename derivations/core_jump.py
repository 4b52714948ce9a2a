"""Does clustering help or hinder the 3-core? Writes core_jump.tex and core_jump.png."""

import exactperc as ep

# With equal degrees, the cliques bring no correlations. The core survives less damage.
ax = None
for name, cliques in (("no clustering", {3: 0}), ("triangles", {3: 1})):
    damaged = ep.core(ep.CliqueModel.with_cliques(ep.Regular(5), cliques), 3, site="s")
    (jump,) = damaged.transitions("s", between=(0.5, 1), digits=10)
    print(f"degree 5, {name}: s = {jump}")
    ax = ep.plot_size(damaged, "s", (0.5, 1), label=name, ax=ax)
ax.figure.savefig("core_jump.png", dpi=150)
derivation = ep.derive(damaged, between=(0.5, 1))
derivation.verify()
derivation.save("core_jump.tex")

# With Poisson degrees, triangles also keep their members from nodes of degree 1. It comes sooner.
for name, cliques in (("no clustering", {3: 0}), ("triangles", {3: 0.8})):
    model = ep.CliqueModel.with_cliques(ep.Poisson("z"), cliques)
    (jump,) = ep.core(model, 3).transitions("z", between=(2, 5), digits=10)
    print(f"Poisson, {name}: z = {jump}")
