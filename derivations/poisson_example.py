"""Poisson degrees, with fractions α in triangles and β in 4-cliques. Writes poisson_example.tex."""

import exactperc as ep

model = ep.CliqueModel.with_cliques(ep.Poisson("z"), {3: "alpha", 4: "beta"})
derivation = ep.derive(model, title="Triangles and 4-cliques in a Poisson network")
derivation.verify()
derivation.save("poisson_example.tex")

for alpha, beta in [(0, 0), (0.8, 0.1), (0, 1)]:
    case = model.subs(z=3, alpha=alpha, beta=beta)
    print(f"alpha = {alpha}, beta = {beta}: C = {case.C.evalf(4)}, p_th = {case.threshold(20)}")
