"""Which nodes are kept: one chance s for all, or a chance s_k for each degree."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import sympy

from exactperc.algebra.symbols import k
from exactperc.algebra.values import Value, count, probability
from exactperc.base.errors import InputError, note

_WHAT = "the fraction of nodes kept"


class HasDegrees(Protocol):
    """A model, or a network."""

    def some_degrees(self) -> Sequence[int]: ...


def is_by_degree(site: Value) -> bool:
    if isinstance(site, str | sympy.Expr):
        return any(v.name == "k" for v in probability(site, _WHAT, allow="sk").free_symbols)
    return isinstance(site, Mapping)


def site_fraction(site: Value, ensemble: HasDegrees) -> sympy.Expr:
    """A number, a formula in k or a mapping from k, as one expression.

    A mapping is zero where it is silent. A formula need not hold at k = 0, where no link is.
    """
    if isinstance(site, Mapping):
        table = {
            count(n, "a degree"): probability(v, f"{_WHAT} at k = {n}") for n, v in site.items()
        }
        if silent := [n for n in ensemble.some_degrees() if n and n not in table]:
            note(f"no site fraction is given for k = {silent[0]}; all such degrees are removed")
        return sympy.Piecewise(*((v, sympy.Eq(k, n)) for n, v in sorted(table.items())), (0, True))
    kept = probability(site, _WHAT, allow="sk")
    kept = kept.xreplace({symbol: k for symbol in kept.free_symbols if symbol.name == "k"})
    if kept.has(k) and 0 in ensemble.some_degrees():
        try:
            probability(kept.xreplace({k: sympy.S.Zero}), _WHAT, allow="s")
        except (InputError, ValueError):
            kept = sympy.Piecewise((1, sympy.Eq(k, 0)), (kept, True))
    check_site(kept, ensemble)
    return kept


def check_site(kept: sympy.Expr, ensemble: HasDegrees) -> None:
    if not kept.has(k):
        probability(kept, _WHAT, allow="s")
        return
    for n in ensemble.some_degrees():
        try:
            value = kept.xreplace({k: sympy.Integer(n)})
        except ValueError:
            value = sympy.nan
        probability(value, f"{_WHAT} at k = {n}", allow="s")
