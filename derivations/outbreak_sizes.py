"""The paper's example beside its unclustered twin. Writes outbreak_sizes.png."""

import exactperc as ep

model = ep.CliqueModel.with_cliques(ep.Poisson(3), {3: 0.8, 4: 0.1})
models = {"cliques": model, "twin": model.unclustered()}
for name, each in models.items():
    print(f"{name}: p_th = {each.threshold(10)}, mean size {each.mean_cluster_size(0.3):.4f}")
ep.plot_cluster_sizes(models, 0.3, up_to=500).figure.savefig("outbreak_sizes.png", dpi=150)
