"""Pickles. A model is stored as the call that builds it, so that its internals are free to change.

Pickles name ``rebuilt`` and the keys of ``_BUILDERS``, which therefore stay for good. Format
version 1 stored the attributes of each object instead; the functions that end in ``_1`` read those.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from importlib import import_module
from typing import Any

import sympy

from exactperc.base.errors import ExactpercWarning

#: What a pickle holds is whatever was stored, so it has no narrower type.
State = dict[str, Any]
Recipe = tuple[Callable[..., object], tuple[object, ...]]

#: Builders that are not public names, by module.
_BUILDERS = {"motif_model": "exactperc.models.motif.model", "fitted": "exactperc.models.ensemble"}


def rebuilt(name: str, arguments: tuple[object, ...], options: Mapping[str, object]) -> Any:
    """Call a public name, such as ``CliqueModel.trapman``."""
    builder: Any = reduce(getattr, name.split("."), import_module(_BUILDERS.get(name, "exactperc")))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ExactpercWarning)  # they were given when it was first built
        return getattr(builder, "fget", builder)(*arguments, **options)


@dataclass(frozen=True)
class Description:
    """A call that builds a distribution or a model. It unpickles as what it builds."""

    name: str
    arguments: tuple[object, ...]
    options: Mapping[str, object] = field(default_factory=dict)

    def __reduce__(self) -> Recipe:
        return rebuilt, (self.name, self.arguments, self.options)


def distribution_1(name: str, state: State) -> Any:
    if name == "DegreeTable":
        return rebuilt(name, (state["_table"],), {})
    values = [None if value is sympy.oo else value for value in state["_parameters"]]
    if name != "PowerLaw":
        return rebuilt(name, tuple(values), {})
    options = dict(zip(("minimum", "maximum", "cutoff"), values[1:], strict=True))
    return rebuilt(name, (values[0],), options)


def clique_model_1(state: State) -> Any:
    law = vars(state["_law"])
    if "cells" in law:
        return rebuilt("CliqueModel.from_table", (law["cells"],), {})
    if "given" in law:
        return rebuilt("CliqueModel.with_cliques", (law["degrees"], law["given"]), {})
    name, key = ("trapman", "f") if "f" in law else ("binomial", "spectrum")
    profile = vars(law[key])
    value = profile["formula"] if profile["table"] is None else profile["table"]
    return rebuilt(f"CliqueModel.{name}", (law["degrees"], value), {})


def motif_model_1(state: State) -> Any:
    pools, membership = state["_all"]
    parts = [
        (pool["motif"], pool["role_of"]) if "motif" in pool else (pool["sizes"], pool["density"])
        for pool in map(vars, pools)
    ]
    counts = vars(membership)
    return rebuilt("motif_model", (parts, counts.get("counts") or counts["table"]), {})
