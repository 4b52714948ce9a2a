"""Small connected graphs that a network is built from."""

import re
from collections.abc import Hashable, Iterable
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

from exactperc.algebra.values import count
from exactperc.base import limits
from exactperc.base.errors import InputError, note, quoted
from exactperc.models.stored import State

if TYPE_CHECKING:
    import networkx

_NAMED = {
    "edge": "clique:2",
    "triangle": "clique:3",
    "square": "cycle:4",
    "diamond": "0-1,0-2,0-3,1-2,1-3",
}


class Shape:
    """The graph of a motif, on the nodes 0, 1, ...; ``links`` is None for a clique."""

    def __init__(self, shape: Any, name: str | None = None) -> None:
        pairs: Iterable[Any] | None
        if isinstance(shape, str):
            name = name or shape.strip().lower()
            self.nodes, pairs = _from_text(_NAMED.get(shape.strip().lower(), shape))
        elif hasattr(shape, "nodes") and hasattr(shape, "edges"):
            self.nodes, pairs = list(shape.nodes), shape.edges()
            _note_flattening(shape)
        else:
            try:
                pairs = [(a, b) for a, b in shape]
            except (TypeError, ValueError):
                raise InputError(
                    f"a motif is a name, a list of edges or a NetworkX graph, not {quoted(shape)}"
                ) from None
            self.nodes = list(dict.fromkeys(node for pair in pairs for node in pair))
        self.links = None if pairs is None else self._checked(pairs)  # None for a clique
        self.is_cycle = self.links is not None and all(
            degree == 2 for _, degree in self._graph().degree
        )
        regular = self.links is None or self.is_cycle
        (limits.REGULAR_MOTIF if regular else limits.MOTIF_NODES).check(self.size)
        self._name = name or f"graph of {self.size} nodes and {len(self.edges)} edges"

    def _checked(self, pairs: Iterable[Any]) -> tuple[tuple[int, int], ...] | None:
        import networkx

        index = {node: i for i, node in enumerate(self.nodes)}
        self.links = tuple(
            sorted({(min(index[a], index[b]), max(index[a], index[b])) for a, b in pairs})
        )
        if not self.links or any(a == b for a, b in self.links):
            raise InputError("a motif needs at least one edge, and cannot have a self-loop")
        if not networkx.is_connected(self._graph()):
            raise InputError("a motif must be connected; give each part as a motif of its own")
        return None if 2 * len(self.links) == self.size * (self.size - 1) else self.links

    def _graph(self) -> "networkx.Graph":
        import networkx

        graph = networkx.empty_graph(self.size)
        graph.add_edges_from(self.pairs)
        return graph

    @property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        return self.links or tuple(combinations(range(self.size), 2))

    @property
    def name(self) -> str:
        return self._name

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.nodes)

    @property
    def edges(self) -> tuple[tuple[Hashable, Hashable], ...]:
        return tuple((self.nodes[a], self.nodes[b]) for a, b in self.pairs)

    @property
    def roles(self) -> tuple[tuple[Hashable, ...], ...]:
        """The sets of nodes that a symmetry can exchange, in the order of their first nodes."""
        return tuple(
            tuple(node for node, own in zip(self.nodes, self.role_of, strict=True) if own == role)
            for role in range(max(self.role_of) + 1)
        )

    @cached_property
    def role_of(self) -> tuple[int, ...]:
        if self.links is None or self.is_cycle:
            return (0,) * self.size
        import networkx

        def marked(node: int) -> "networkx.Graph":
            graph = self._graph()
            networkx.set_node_attributes(graph, {node: True}, "root")
            return graph

        firsts: list[Any] = []
        roles = []
        for graph in map(marked, range(self.size)):
            alike = (networkx.vf2pp_is_isomorphic(graph, first, "root") for first in firsts)
            roles.append(next((i for i, same in enumerate(alike) if same), len(firsts)))
            if roles[-1] == len(firsts):
                firsts.append(graph)
        return tuple(roles)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return self._name, self.size, self.links


class Motif:
    """A small connected graph.

    Parameters
    ----------
    shape : str, iterable of node pairs, or networkx.Graph
        The names are ``edge``, ``triangle``, ``square``, ``diamond``, ``clique:N``, ``cycle:N``,
        ``path:N`` and ``star:N``, where N counts nodes. Edges may be text too: ``"a-b,b-c"``.
    name : str, optional
        For display, and to tell two pools of the same shape apart.

    Examples
    --------
    >>> Motif("diamond").roles
    (('0', '1'), ('2', '3'))
    """

    def __init__(self, shape: Any, *, name: str | None = None) -> None:
        self._shape = Shape(shape, name)

    @property
    def name(self) -> str:
        return self._shape.name

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self._shape.size

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        return tuple(self._shape.nodes)

    @property
    def edges(self) -> tuple[tuple[Hashable, Hashable], ...]:
        return self._shape.edges

    @property
    def roles(self) -> tuple[tuple[Hashable, ...], ...]:
        """The sets of nodes that a symmetry can exchange, in the order of their first nodes."""
        return self._shape.roles

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Motif) and self._shape == other._shape

    def __hash__(self) -> int:
        return hash(self._shape)

    def __repr__(self) -> str:
        return f"Motif({self.name!r})"

    def __getstate__(self) -> State:
        return {"_name": self.name, "_nodes": self._shape.nodes, "_links": self._shape.links}

    def __setstate__(self, state: State) -> None:
        self._shape = Shape(state["_links"] or f"clique:{len(state['_nodes'])}", state["_name"])
        self._shape.nodes, self._shape.links = state["_nodes"], state["_links"]


def shape_of(value: object) -> Shape:
    """What the other rooms work with, from a motif or whatever builds one."""
    return value._shape if isinstance(value, Motif) else Shape(value)


def motif_of(shape: Shape) -> Motif:
    motif = object.__new__(Motif)
    motif._shape = shape
    return motif


def _note_flattening(graph: "networkx.Graph") -> None:
    lost = {
        "directions": graph.is_directed(),
        "repeated edges": graph.is_multigraph() and len(graph.edges) > len(set(graph.edges())),
        "weights": any(weight not in (None, 1) for *_, weight in graph.edges(data="weight")),
    }
    if any(lost.values()):
        names = " and ".join(name for name, present in lost.items() if present)
        note(f"a motif is a simple undirected graph, so this one's {names} were ignored")


def _from_text(text: str) -> tuple[list[Hashable], list[tuple[Any, Any]] | None]:
    family, colon, number = text.strip().lower().partition(":")
    if colon and family in ("clique", "cycle", "path", "star"):
        limit = limits.REGULAR_MOTIF if family in ("clique", "cycle") else limits.MOTIF_NODES
        size = count(number, f"the size of a {family}", 3 if family == "cycle" else 2, limit)
        if family == "clique":
            return list(range(size)), None
        pairs = [(0 if family == "star" else i - 1, i) for i in range(1, size)]
        return list(range(size)), pairs + [(size - 1, 0)] * (family == "cycle")
    matches = [re.fullmatch(r"\s*(\w+)\s*-\s*(\w+)\s*", edge) for edge in text.split(",")]
    if not all(matches):
        raise InputError(
            f"unknown motif {quoted(text)}: use {', '.join(_NAMED)}, clique:N, cycle:N, path:N, "
            "star:N, or edges such as 0-1,1-2,2-0,2-3"
        )
    edges = [(match[1], match[2]) for match in matches if match]
    return list(dict.fromkeys(node for edge in edges for node in edge)), edges
