"""The public interface is promised for good, and imports run one way."""

import dataclasses
import inspect
import re
from pathlib import Path

import exactperc as ep
from exactperc.cli.main import command

LAYERS = [
    "base",
    "algebra",
    "clusters",
    "solve",
    "processes",
    "models",
    "networks",
    "simulation",
    "derivation",
    "report",
    "cli",
]


def call(name, function):
    """A signature, without its annotations."""
    signature = inspect.signature(function)
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self"
    ]
    text = str(signature.replace(parameters=parameters, return_annotation=signature.empty))
    return name + re.sub(r"<function .*?>", "...", text)


def members(name, kind):
    for member in sorted({*dir(kind), *getattr(kind, "__dataclass_fields__", ())}):
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            yield call(f"{name}.{member}", value) if callable(value) else f"{name}.{member}"


def interface():
    for name in ep.__all__:
        value = getattr(ep, name)
        if inspect.isfunction(value):
            yield call(name, value)
        elif not inspect.isclass(value):
            yield name
        elif issubclass(value, Exception):
            yield f"{name}: {', '.join(base.__name__ for base in value.__bases__)}"
        else:  # results and models are not built by calling their class
            built = not dataclasses.is_dataclass(value) and "(_" not in call(name, value)
            yield call(name, value) if built else name
            yield from members(name, value)
    for name, subcommand in sorted(command.commands.items()):
        yield " ".join(["exactperc", name, *(o for p in subcommand.params for o in p.opts)])


def test_the_interface_is_the_pinned_one():
    pinned = Path(__file__).with_name("public_api.txt").read_text("utf-8").splitlines()
    assert list(interface()) == pinned


def test_imports_run_one_way():
    root = Path(ep.__file__).parent
    for height, layer in enumerate(LAYERS):
        text = "".join(path.read_text("utf-8") for path in (root / layer).rglob("*.py"))
        imported = set(re.findall(r"^\s*(?:from|import) exactperc\.(\w+)", text, re.M))
        assert text and imported <= set(LAYERS[: height + 1]), layer
