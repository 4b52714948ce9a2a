"""Wrote the files in version_1 with commit 787fedb, which defines format version 1.

Run from that commit: python write_version_1.py FOLDER
"""

import json
import pickle
import sys
from pathlib import Path

import exactperc as ep
from catalogue import MODELS

Clique, Motif = ep.CliqueModel, ep.MotifModel
EDGES = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 3), (5, 6), (6, 0), (1, 7), (2, 7)]
ENDINGS = "txt csv tsv graph mtx net gml graphml gexf konect txt.gz".split()  # noqa: SIM905


def main(folder):
    network = ep.generate(MODELS["fractions"], 30, seed=1)
    for ending in ENDINGS:
        network.save(folder / f"network.{ending}")
    models = MODELS | {
        "symbols": Clique.with_cliques(ep.Poisson("z"), {3: "alpha"}),
        "heavy": Clique.trapman(ep.PowerLaw(2.5, minimum=12), "1 - 1/k^2"),
        "mapping": Clique.trapman(ep.DegreeTable({1: 0.25, 4: 0.75}), {4: "alpha"}),
        "absent": Motif.independent({"edge": ep.Poisson("z"), "a-b,b-c": ep.Poisson(0)}),
        **{name: ep.fit(EDGES, name) for name in ("partition", "plain-cover", "cover")},
        "fit": ep.fit(EDGES),
    }
    facts = {}
    for name, model in models.items():
        numeric = model.subs({v: 3 if v.name == "z" else 0.5 for v in model.free_symbols})
        facts[name] = {
            "repr": repr(model),
            "p_th": str(numeric.threshold(20)),
            "S": round(float(numeric.giant(0.8)), 10),
            "steps": ep.derive(model).names,
        }
    results = {
        "distribution": ep.PowerLaw(2.5, maximum=40),
        "motif": ep.Motif("diamond"),
        "threshold": MODELS["Trapman, regular"].threshold(20),
        "network": network,
        "comparison": ep.compare(EDGES, [0.5], runs=2, seed=1),
        "G": MODELS["binomial"].G(),
    }
    (folder / "models.pickle").write_bytes(pickle.dumps(models))
    (folder / "results.pickle").write_bytes(pickle.dumps(results))
    (folder / "models.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
