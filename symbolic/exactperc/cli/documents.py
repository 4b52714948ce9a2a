"""The commands that write mathematics: derivations and clique polynomials."""

import os
from typing import Any

import click

import exactperc as ep
from exactperc.base import limits
from exactperc.base.errors import InputError
from exactperc.cli import options
from exactperc.cli.output import check_targets, emit, tell

_document = options.combined(
    click.option("-o", "--output", metavar="FILE", help="Write to this .tex, .md or .pdf file."),
    click.option("--fragment", is_flag=True, help="LaTeX for \\input, with no preamble."),
    click.option("--prefix", metavar="TEXT", help="Starts each label (default: the file's name)."),
    click.option("--class", "layout", metavar="NAME", help="article (the default) or revtex4-2."),
    click.option("--title", metavar="TEXT", help="The title, as plain text."),
)


def _check(output: str | None, fragment: bool, given: Any) -> None:
    from exactperc.report.derivation import document_suffix

    check_targets([output], given)
    if output not in (None, "-"):
        document_suffix(str(output), fragment)


def _write(derivation: Any, output: str | None, **style: Any) -> None:
    style = {name: value for name, value in style.items() if value is not None}
    if output in (None, "-"):
        emit(derivation.latex(**style))
    else:
        derivation.save(output, **style)
        tell(f"wrote {output}")


@click.command(
    epilog=options.examples(
        "derive --degrees poisson:z --cliques 3=alpha,4=beta -o poisson.tex",
        "derive network.txt --digits 30 --verify -o appendix.tex --fragment",
        "derive --motif triangle=regular:2 --site s -o triangles.md",
        models=True,
    )
)
@options.model
@options.site
@options.digits
@_document
@click.option("--verify", is_flag=True, help="Check each step by a second route.")
def derive(
    site: str,
    digits: Any,
    output: str | None,
    fragment: bool,
    prefix: str | None,
    layout: str | None,
    title: str | None,
    verify: bool,
    **given: Any,
) -> None:
    """A model's derivation, as LaTeX, Markdown or PDF.

    Parameters may be symbols, and --site s keeps the fraction of nodes a symbol.
    """
    from exactperc.cli import arguments

    _check(output, fragment, given)
    model, network = arguments.model(given)
    if title is None and network and given["file"] != "-":
        title = f"Percolation on a model of {os.path.basename(given['file'])}"
    derivation = ep.derive(model, site=arguments.site(site), digits=digits, title=title)
    if verify:
        tell(str(derivation.check()))
    _write(derivation, output, fragment=fragment, prefix=prefix, document_class=layout)


@click.command(
    epilog=options.examples("clique 4", "clique 60 --cluster 3", "clique 3 4 5 -o table.tex"),
    context_settings={"ignore_unknown_options": True},  # so that -3 is refused as a size
)
@click.argument("sizes", metavar="C...", nargs=-1, required=True)
@click.option("--cluster", metavar="M", help="Print P(M|C) alone.")
@_document
def clique(
    sizes: tuple[str, ...],
    cluster: Any,
    output: str | None,
    fragment: bool,
    prefix: str | None,
    layout: str | None,
    title: str | None,
) -> None:
    """The polynomials P(m|c) and D_c(p) of a clique of C nodes.

    They are printed as text that SymPy reads or, with -o, typeset.
    """
    from exactperc.algebra.values import count
    from exactperc.report.plain import cluster_text, reach_text

    if unknown := [size for size in sizes if size.startswith("--")]:
        raise click.NoSuchOption(unknown[0])
    checked = [count(size, "the clique size c", 1, limits.EXACT_CLIQUE) for size in sizes]
    if (output, prefix, layout, title, fragment) != (None, None, None, None, False):
        if cluster is not None:
            raise InputError("--cluster prints text; a typeset table holds every P(m|c)")
        _check(output, fragment, {})
        table = ep.clique_table(checked, title=title)
        _write(table, output, fragment=fragment, prefix=prefix, document_class=layout)
        return
    for c in checked:
        if cluster is not None:
            emit(cluster_text(count(cluster, "the cluster size m", 1), c))
            continue
        if c > limits.TYPESET_CLIQUE.most:
            tell(f"note: the P(m|{c}) are long, so they are left out; --cluster M prints one")
        else:
            emit("".join(cluster_text(m, c) for m in range(1, c + 1)))
        emit(reach_text(c))


COMMANDS = (derive, clique)
