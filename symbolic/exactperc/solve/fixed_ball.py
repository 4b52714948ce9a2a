"""The same fixed point to any number of digits, with a proof.

If G(lower) >= lower, the greatest fixed point lies above ``lower``. If G(upper) < upper, it lies
below ``upper``, because G is increasing and concave.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from flint import arb, ctx

from exactperc.algebra.arrays import Floats
from exactperc.algebra.precision import bits_for, epsilon, working_precision
from exactperc.base.errors import LimitError
from exactperc.base.progress import progress
from exactperc.solve.decimals import Rounded
from exactperc.solve.linear import SMALL, Solver, ball_solver, float_solver

#: A map may be this many bits less accurate than the working precision.
SLACK = 40


@dataclass(frozen=True)
class BallSystem:
    """A map G and an increasing output S, evaluated together at flint's current precision."""

    size: int
    evaluate: Callable[[list[arb]], tuple[list[arb], arb]]
    #: Needed for large systems only.
    float_jacobian: Callable[[Floats], Floats] | None = None


def _newton_solver(system: BallSystem, q: list[arb], value: list[arb]) -> Solver:
    """Solves (I - G'(q)) x = b."""
    if system.size > SMALL and system.float_jacobian is not None:
        jacobian = system.float_jacobian(np.array([float(v) for v in q]))
        return float_solver(np.eye(system.size) - jacobian)
    h = (max(q) * arb(2) ** -(ctx.prec // 2)).mid()
    columns = []
    for j in range(system.size):
        shift = -h if q[j] > h else h
        moved = system.evaluate([(v + shift).mid() if i == j else v for i, v in enumerate(q)])[0]
        columns.append([int(i == j) - (moved[i] - value[i]) / shift for i in range(system.size)])
    return ball_solver([list(row) for row in zip(*columns, strict=True)])


def _clip(value: arb) -> arb:
    return min(max(value.mid(), arb(0)), arb(1))


def _enclose(system: BallSystem, q: list[arb], bits: int) -> arb | None:
    """Refine q in place, and return a ball around S if the proof goes through."""
    with progress("solving for S") as advance:
        previous, stale, stalls = arb.pos_inf(), True, 0
        for _ in range(100 + 2 * ctx.prec):
            value = system.evaluate(q)[0]
            if stale:
                solve = _newton_solver(system, q, value)
            step = solve([g - v for g, v in zip(value, q, strict=True)])
            if not all(d.is_finite() for d in step):
                return None
            q[:] = [_clip(v + d) for v, d in zip(q, step, strict=True)]
            margin = (max(q) * arb(2) ** -bits).mid()
            advance(1)
            if margin == 0:
                return None
            moved = max(abs(d.mid()) for d in step)
            stalls += bool(moved >= previous)  # rounding noise: only more precision helps
            if moved * 64 < margin or moved < epsilon(SLACK) or stalls > 5:
                break
            # Close to the fixed point, the same Jacobian serves again.
            stale = moved * 2**30 > max(q) or (not stale and moved * 2**30 > previous)
            previous = moved
    direction = [d.mid() for d in solve([arb(1)] * system.size)]
    if not all(d > 0 for d in direction):
        return None
    scale = margin / max(direction)
    lower = [_clip(v - scale * d) for v, d in zip(q, direction, strict=True)]
    upper = [_clip(v + scale * d) for v, d in zip(q, direction, strict=True)]
    (above, least), (below, most) = system.evaluate(lower), system.evaluate(upper)
    holds_below = all(v == 0 or g >= v for g, v in zip(above, lower, strict=True))
    holds_above = all(v == 1 or g < v for g, v in zip(below, upper, strict=True))
    return least.union(most) if holds_below and holds_above else None


def rounded_output(build: Callable[[], BallSystem], start: Floats, digits: int) -> Rounded:
    """S at the greatest fixed point, correctly rounded. That fixed point must not be zero.

    ``start`` is a guess, or ones. If S cannot be told from a rounding tie at several times the
    precision, it is rounded as that tie.
    """
    q = [arb(float(v)) for v in start]
    enclosure = None
    for attempt in range(5):
        bits = bits_for(digits) + 12 * 2**attempt
        with working_precision(bits + 64 * 3**attempt):
            enclosure = _enclose(build(), q, bits)
            if enclosure is None or not enclosure > 0:
                q, enclosure = [arb(1)] * len(q), None
                continue
            ends = Rounded.candidates(enclosure, digits)
            if len(ends) == 1:
                return ends[0]
    if enclosure is None:
        raise LimitError(
            f"{digits} digits of S cannot be proven this close to the threshold; move p away"
        )
    tie = ends[0].rounding_interval()[1]
    return Rounded.nearest(tie.ratio, digits)
