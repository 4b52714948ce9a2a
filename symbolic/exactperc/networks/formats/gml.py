"""GML, from its tokens.

NetworkX's reader also interprets every attribute, and refuses files for a repeated edge, a missing
label or an accent, so this reads the structure alone.
"""

import re

from exactperc.base.errors import quoted
from exactperc.networks.formats.declared import declared
from exactperc.networks.formats.interface import Format, signed
from exactperc.networks.network import Network
from exactperc.networks.source import Source

_GML_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]]|[^\s\[\]"]+|"')


def _value(token: str) -> str:
    """+1, 01 and 1 are one number. In quotation marks they are three names."""
    number = re.fullmatch(r"([+-]?[0-9]{1,40})(\.0*)?", token)
    return str(int(number[1])) if number else token.strip('"')


def _read(source: Source) -> Network:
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
            stack[-1][1][key], key = _value(text), None
    if len(stack) > 1:
        raise source.error(len(source.lines), "the file ends inside a bracket, so it is truncated")
    if len(set(nodes)) < len(nodes):
        raise source.error(None, "two nodes have the same id")
    return declared(source, "GML", nodes, edges, directed, weighted)


GML = Format("gml", "a GML file", signed(r'(^|"\s)[ \t]*graph\s*\['), _read, (".gml",))
