"""GML, GraphML and GEXF.

Only the nodes and edges count here. NetworkX's readers also interpret every attribute, and refuse
files for a repeated edge, a missing label, an accent or an unknown type, so these read the
structure alone: XML with the standard library's parser, and GML from its tokens.
"""

import re
from typing import Any
from xml.parsers import expat

from exactperc.base.errors import quoted
from exactperc.networks.network import Network, counted, from_names
from exactperc.networks.source import Source

_GML_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]]|[^\s\[\]"]+|"')


def _built(
    source: Source, kind: str, nodes: list[str], edges: list[Any], directed: bool, weighted: bool
) -> Network:
    if not nodes and not edges:
        raise source.error(None, f"no {kind} nodes were found; use --format for another format")
    changes = [*source.changes, *["weights ignored"] * weighted]
    if undeclared := len({end for edge in edges for end in edge} - set(nodes)):
        changes.append(f"{counted(undeclared, 'node')} named by edges only")
    origin = f"{source.name} ({kind})"
    return from_names(edges, origin, listed=nodes, changes=changes, directed=directed)


def read_gml(source: Source) -> Network:
    stack: list[tuple[str, dict[str, str]]] = [("", {})]
    nodes: list[str] = []
    edges = []
    key, graphs, directed, weighted = None, 0, False, False

    def fail(token: re.Match[str], cause: str) -> Exception:
        return source.error(source.text.count("\n", 0, token.start()) + 1, cause)

    for token in _GML_TOKEN.finditer(source.text):
        text = token[0]
        if text[0] == "#" and (key is None or text[1:2] in " "):
            continue
        if (
            text == '"'
            or (text == "[" and key is None)
            or (text == "]" and (key or len(stack) == 1))
        ):
            raise fail(token, f"unexpected {quoted(text)}")
        if text == "[":
            stack.append((key or "", {}))
            graphs += len(stack) == 2 and key == "graph"
            if graphs > 1:
                raise fail(token, "a second graph starts here; keep one in the file")
            key = None
        elif text == "]":
            name, values = stack.pop()
            if name == "graph":
                directed = values.get("directed") == "1"
            elif stack[-1][0] == "graph" and name == "node":
                if (label := values.get("id", values.get("label"))) is None:
                    raise fail(token, "this node has no id")
                nodes.append(label)
            elif stack[-1][0] == "graph" and name == "edge":
                if not {"source", "target"} <= values.keys():
                    raise fail(token, "this edge needs a source and a target")
                edges.append((values["source"], values["target"]))
                weighted |= "weight" in values or "value" in values
        elif key is None or (len(stack) == 1 and text.lower() == "graph"):
            key = text.lower()
        else:
            stack[-1][1][key], key = text.strip('"'), None
    if len(stack) > 1:
        raise source.error(len(source.lines), "the file ends inside a bracket, so it is truncated")
    if len(set(nodes)) < len(nodes):
        raise source.error(None, "two nodes have the same id")
    return _built(source, "GML", nodes, edges, directed, weighted)


def read_xml(source: Source) -> Network:
    """GraphML and GEXF both hold ``<node id>`` and ``<edge source target>`` elements."""
    parser = expat.ParserCreate("utf-8")
    nodes: list[str] = []
    edges = []
    path: list[str] = []
    seen: set[str] = set()
    text = source.text.lstrip()
    skipped = source.text.count("\n", 0, len(source.text) - len(text))

    def fail(cause: str) -> Exception:
        return source.error(parser.CurrentLineNumber + skipped, cause)

    def start(tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2].lower()
        structural = bool(path) and path[-1] in ("graph", "nodes", "edges")
        if name == "graph" and len(path) == 1 and name in seen:
            raise fail("a second graph starts here; keep one in the file")
        if name == "hyperedge":
            raise fail("hyperedges are not supported")
        if name in ("node", "edge") and structural:
            wanted = ["id"] if name == "node" else ["source", "target"]
            if not all(key in attributes for key in wanted):
                raise fail(f"this {name} has no {' or no '.join(wanted)}")
            ids = [attributes[key].strip() for key in wanted]
            nodes.extend(ids) if name == "node" else edges.append(ids)
        kinds = [attributes.get(key) for key in ("edgedefault", "defaultedgetype", "type")]
        if "directed" in kinds or attributes.get("directed") == "true":
            seen.add("directed")
        if "weight" in attributes or attributes.get("attr.name", "").lower() == "weight":
            seen.add("weight")
        seen.add(name)
        path.append(name)

    def refuse_entity(*declaration: Any) -> None:
        raise fail("entity declarations are not supported")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: path.pop()
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(text.encode(), True)
    except expat.ExpatError as error:
        cause = expat.errors.messages[error.code]
        raise source.error(
            error.lineno + skipped, f"the XML is damaged or truncated: {cause}"
        ) from None
    return _built(
        source,
        "GEXF" if "gexf" in seen else "GraphML",
        nodes,
        edges,
        "directed" in seen,
        "weight" in seen,
    )
