"""The commands that compute from the theory: thresholds and curves."""

from typing import Any

import click

import exactperc as ep
from exactperc.cli import options
from exactperc.cli.output import check_targets, decimals, draw, emit_fields, emit_json, emit_table

_MEANING = {
    "transition": "transition",
    "zero": "zero: a giant component exists at every {0} > 0",
    "none": "none: there is no giant component at any {0}",
}


def _report(name: str, found: Any, unclustered: Any, network: Any, as_json: bool) -> None:
    value, lower, upper = found.decimals() or (None, None, None)
    exact = None if found.exact is None else str(found.exact)
    if not as_json:
        emit_fields(
            {
                "status": _MEANING[found.status].format(name),
                f"{name}_th": value,
                "proven lower bound": lower,
                "proven upper bound": upper,
                "exact": exact,
                "configuration model": unclustered,
            }
        )
        return
    result = {
        "status": found.status,
        f"{name}_th": value,
        "lower": lower,
        "upper": upper,
        "exact": exact,
        f"configuration_{name}_th": None if unclustered.status == "none" else str(unclustered),
    }
    emit_json(result | ({"nodes": network.nodes, "edges": len(network.edges)} if network else {}))


@click.command(
    epilog=options.examples(
        "threshold --degrees poisson:3 --cliques 3=0.8,4=0.1 --digits 50",
        "threshold network.txt --json",
        "threshold --motif edge=poisson:1 --motif triangle=poisson:1 --site 0.9",
        models=True,
    )
)
@options.model
@options.site
@options.digits
@options.as_json
def threshold(site: str, digits: Any, as_json: bool, **given: Any) -> None:
    """The bond threshold p_th, with proven digits.

    The model is fitted to the network in FILE (- for standard input), or stated by the options.
    The configuration model with the same degrees is shown beside it.
    """
    from exactperc.cli import arguments

    model, network = arguments.model(given)
    found = model.threshold(digits, site=site)
    _report("p", found, model.configuration_threshold(digits, site=site), network, as_json)


@click.command(
    epilog=options.examples(
        "site-threshold --degrees regular:3 --trapman 1",
        "site-threshold network.txt --bond 0.5",
        models=True,
    )
)
@options.model
@options.bond
@options.digits
@options.as_json
def site_threshold(bond: str, digits: Any, as_json: bool, **given: Any) -> None:
    """The least fraction of nodes to keep, with proven digits."""
    from exactperc.cli import arguments

    model, network = arguments.model(given)
    found = model.site_threshold(digits, bond=bond)
    _report("s", found, model.configuration_threshold(digits, site=bond), network, as_json)


@click.command(
    epilog=options.examples(
        "critical-line --degrees regular:3 --trapman 1 --sites 0.8,0.9,1",
        "critical-line --motif triangle=regular:2 --points 11 --plot line.png",
        models=True,
    )
)
@options.model
@click.option("--sites", metavar="S,S,...", help="The fractions of nodes kept.")
@click.option("--points", metavar="N", help="Use N even steps from 0 to 1 instead (default: 21).")
@options.digits
@options.table_output
@options.plot
def critical_line(
    sites: str | None,
    points: str | None,
    digits: Any,
    as_json: bool,
    output: str | None,
    plot: str | None,
    **given: Any,
) -> None:
    """The bond threshold at each fraction s of nodes kept."""
    from exactperc.cli import arguments

    check_targets([output, plot], given, plot)
    values = arguments.grid(sites, points, 21, "--sites")
    model, _ = arguments.model(given)
    line = model.critical_line(values, digits)
    columns: dict[str, list[Any]] = {"s": arguments.floats(values).tolist()}
    columns["status"] = [found.status for found in line]
    for n, name in enumerate(("p_th", "lower", "upper")):
        columns[name] = [(found.decimals() or [None] * 3)[n] for found in line]
    emit_table(columns, output, as_json)
    draw(plot, lambda ax: ep.plot_critical_line(model, ax=ax), given)


@click.command(
    epilog=options.examples(
        "curve --degrees poisson:3 --trapman 0.5 --p 0.5,0.75",
        "curve network.txt --points 50 -o curve.csv --plot curve.png",
        "curve --degrees poisson:3 --p 0.5 --digits 40",
        models=True,
    )
)
@options.model
@options.grid("101")
@options.site
@click.option("--digits", metavar="N", help="Proven significant digits (default: 12 decimals).")
@options.table_output
@options.plot
def curve(
    p: str | None,
    points: str | None,
    site: str,
    digits: str | None,
    as_json: bool,
    output: str | None,
    plot: str | None,
    **given: Any,
) -> None:
    """The size S of the giant component at each p, as CSV."""
    from exactperc.base.progress import tracked
    from exactperc.cli import arguments
    from exactperc.models.base import rounded_giant

    check_targets([output, plot], given, plot)
    values, kept = arguments.grid(p, points, 101), arguments.chance(site, "--site")
    model, _ = arguments.model(given)
    grid = arguments.floats(values)
    sizes: list[Any]
    if digits is None:
        sizes = decimals(model.giant(grid, site=kept))
    else:
        each = tracked(values, "points", len(values))
        sizes = [str(rounded_giant(model, value, site, digits)) for value in each]
    emit_table({"p": grid.tolist(), "S": sizes}, output, as_json)
    shown = grid if p is None else None  # a few chosen points make no curve
    draw(plot, lambda ax: ep.plot_giant(model, shown, site=kept, ax=ax), given)


COMMANDS = (threshold, site_threshold, critical_line, curve)
