"""A motif model's table in long form: one row for each type that a kind of node is in.

It holds any model with a joint table exactly, fitted covers included.
"""

import csv
import io
import re
from collections.abc import Iterable

import sympy

from exactperc.algebra.values import count, exact, normalised
from exactperc.base.errors import InputError
from exactperc.models.motif.ensemble import MotifEnsemble
from exactperc.models.motif.membership import Joint, Kind
from exactperc.models.motif.model import MotifModel
from exactperc.models.motif.motif import Shape
from exactperc.models.motif.pools import Copies, copies
from exactperc.networks.source import Source

HEADER = ["kind", "weight", "motif", "shape", "roles", "role", "copies"]
_FORMULA = re.compile(r"'*[=+\-@\t\r]")  # a spreadsheet would run such a cell


def long_table(ensemble: MotifEnsemble) -> str:
    assert isinstance(ensemble.membership, Joint)
    types = []
    for pool in ensemble.pools:
        assert isinstance(pool, Copies)
        name = "'" * bool(_FORMULA.match(pool.name)) + pool.name
        links = pool.motif.links
        shape = " ".join(f"{a}-{b}" for a, b in links) if links else f"clique:{pool.motif.size}"
        roles = " ".join(map(str, pool.role_of))
        types += [[name, shape, roles, role] for role in range(len(pool.role_sizes))]
    text = io.StringIO()
    rows = csv.writer(text, lineterminator="\n")
    rows.writerow(HEADER)
    for number, (kind, weight) in enumerate(ensemble.membership.table.items(), 1):
        cells = [[*types[t], n] for t, n in kind] or [["", "", "", "", 0]]
        rows.writerows([number, str(weight).replace("**", "^"), *each] for each in cells)
    return text.getvalue()


def _header(source: Source) -> tuple[int, str, list[str]] | None:
    """Its line, its separator and its names, however a spreadsheet saved them."""
    for number, line in enumerate(source.lines[:40], 1):
        for delimiter in ",;\t":
            names = [name.strip(' "').lower() for name in line.split(delimiter)]
            if all(names.count(name) == 1 for name in HEADER):
                return number, delimiter, names
    return None


def is_long_table(source: Source) -> bool:
    return _header(source) is not None


def _pool(name: str, shape: str, roles: str) -> Copies:
    name = name[1:] if name.startswith("'") and _FORMULA.match(name) else name
    role_of = [count(role, "a role") for role in roles.split()]
    if not shape.startswith("clique:"):
        import networkx

        edges = [[count(end, "a node") for end in edge.split("-")] for edge in shape.split()]
        if any(len(edge) != 2 for edge in edges):
            raise InputError("a shape is clique:N, or edges such as 0-1 1-2")
        graph = networkx.empty_graph(len(role_of))
        graph.add_edges_from(edges)
    motif = Shape(shape if shape.startswith("clique:") else graph, name)
    if len(role_of) != motif.size or set(role_of) != set(range(max(role_of) + 1)):
        raise InputError(f"{name} needs a role for each of its {motif.size} nodes, from 0 up")
    return copies(motif, role_of)


def read_long_table(source: Source) -> MotifModel:
    pools: dict[tuple[str, ...], Copies] = {}
    weights: dict[str, sympy.Expr] = {}
    held: dict[str, dict[tuple[tuple[str, ...], int], int]] = {}
    header = _header(source)
    assert header is not None
    above, delimiter, names = header
    rows = csv.reader((line + "\n" for line in source.lines[above:]), delimiter=delimiter)
    try:
        for cells in (cells for cells in rows if "".join(cells).strip()):
            if len(cells) != len(names):
                raise InputError(f"{len(cells)} cells under {len(names)} headings")
            row = [cells[names.index(name)].strip() for name in HEADER]
            if row[1].lower() in ("", "n/a", "na", "nan", "null", "none"):
                raise InputError("the cell under 'weight' has no value")
            written = (
                row[1].replace(",", ".")
                if re.fullmatch(r"\d+,\d+", row[1]) and delimiter != ","
                else row[1]
            )
            kind, weight, key = row[0], exact(written, "the weight"), tuple(row[2:5])
            if weights.setdefault(kind, weight) != weight:
                raise InputError(f"the kind {kind} has two weights")
            own = held.setdefault(kind, {})
            if number := count(row[6], "a number of copies"):
                pools[key] = pools.get(key) or _pool(*key)
                role = count(row[5], "a role")
                if role >= len(pools[key].role_sizes) or (key, role) in own:
                    raise InputError(f"role {role} of {key[0]} does not exist, or is given twice")
                own[key, role] = number
    except (InputError, csv.Error) as error:
        raise source.error(rows.line_num + above, str(error)) from None
    # Smaller motifs come first, as in a fit.
    order = sorted(pools, key=lambda key: pools[key].motif.size)
    every = [(key, role) for key in order for role in range(len(pools[key].role_sizes))]
    index = {place: t for t, place in enumerate(every)}
    kinds: Iterable[tuple[Kind, sympy.Expr]] = (
        (tuple(sorted((index[place], n) for place, n in own.items())), weights[kind])
        for kind, own in held.items()
    )
    membership = Joint(len(index), normalised(kinds, source.name))
    return MotifModel(MotifEnsemble([pools[key] for key in order], membership))
