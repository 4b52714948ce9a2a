"""Exact derivations and certified thresholds for percolation on clustered random networks.

Only the names in ``__all__`` are public. They load on first use, so that the command line can
print its help without importing SymPy.

>>> import exactperc as ep
>>> model = ep.CliqueModel.with_cliques(ep.Poisson(3), {3: 0.8, 4: 0.1})
>>> print(model.threshold(digits=10))
0.3489267351
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "base.errors": "ExactpercError ExactpercWarning InputError LimitError MissingDependencyError "
    "VerificationError",
    "base.symbols": "k p q s",
    "clusters.exact": "clique_reach cluster_probability",
    "solve.threshold": "Threshold",
    "models.families": "Binomial DegreeTable Geometric NegativeBinomial Poisson Regular",
    "models.power_law": "PowerLaw",
    "models.clique.model": "CliqueModel",
    "models.motif.motif": "Motif",
    "models.motif.model": "MotifModel",
    "networks.network": "Network",
    "networks.reading": "read_network",
    "networks.tables": "read_gamma read_motif_table read_spectrum",
    "networks.fitting": "fit",
    "networks.generating": "generate",
    "networks.simulation": "Simulation simulate",
    "networks.sweeps": "sweep",
    "networks.comparison": "Comparison compare",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)
    return value
