"""The chosen fixed point of the checker's own map, by scanning and by iteration."""

from collections.abc import Callable
from typing import Protocol

from flint import arb, arb_mat

from exactperc.derivation.checker.eigenvalues import leading
from exactperc.derivation.checker.interpreter import Number
from exactperc.derivation.checker.sums import OutOfReach, accuracy, renew_budget, slope, tolerance

_CELLS = 24
Gap = Callable[[arb], arb]


class Map(Protocol):
    @property
    def start(self) -> str: ...

    @property
    def unknowns(self) -> int: ...

    def G(self, q: list[Number]) -> list[arb]: ...

    def S(self, q: list[Number]) -> arb: ...


def jacobian(system: Map, q: list[Number]) -> list[list[arb]]:
    def column(r: int) -> arb_mat:
        return slope(lambda d: arb_mat([system.G([v + d * (t == r) for t, v in enumerate(q)])]))

    columns = [column(r).entries() for r in range(len(q))]
    return [list(row) for row in zip(*columns, strict=True)]


def growth(system: Map) -> arb:
    if hasattr(system, "growth"):
        return system.growth()
    if system.unknowns == 1:
        return slope(lambda q: system.G([q])[0])
    return leading([dict(enumerate(row)) for row in jacobian(system, [0] * system.unknowns)])


def _root(f: Gap, low: arb, high: arb) -> arb:
    """Regula falsi in its Illinois form, where f(low) > 0 >= f(high)."""
    above, below, side = f(low), f(high), 0
    for _ in range(400):
        middle = ((low * below - high * above) / (below - above)).mid()
        if high > 8 * low:
            middle = (low * high).sqrt().mid() if low > 0 else high / 2**16
        if abs(here := f(middle)) < tolerance() * 2**24 or high - low < tolerance():
            return middle
        if here > 0:
            low, above, below, side = middle, here, below / 2 if side > 0 else below, 1
        else:
            high, below, above, side = middle, here, above / 2 if side < 0 else above, -1
    raise OutOfReach


def _dip(f: Gap, low: arb, middle: arb, high: arb) -> arb | None:
    """A point at which f is negative, by Newton's method for its least value near ``middle``."""
    step = arb(2) ** -(accuracy() // 4)
    for _ in range(12):
        left, here, right = (f(middle + n * step) for n in (-1, 0, 1))
        if here < 0:
            return middle
        move = step * (right - left) / (2 * (left - 2 * here + right))
        if not abs(move) > step**1.5:
            break
        middle = min(max(middle - move, (low + middle) / 2), (middle + high) / 2).mid()
    return None


def _scalar(system: Map) -> arb:
    """In the distance t from the start, the first point at which G(q) - q changes its sign."""
    above = system.start == "greatest"

    def f(t: arb) -> arb:
        renew_budget()
        q = 1 - t if above else t
        return ((system.G([q])[0] - q) * (-1 if above else 1)).mid()

    tiny = arb(2) ** -(accuracy() * 2 // 5)
    ends = [tiny, arb(2) ** -20, arb(2) ** -10, arb(2) ** -7]
    grid = [*ends, *(arb(n) / _CELLS for n in range(1, _CELLS)), *(1 - t for t in ends[::-1])]
    points, values, found = [arb(0)], [f(arb(0))], arb(1)
    if system.start != "seeded" and values[0] < tolerance() * 2**24:
        grid, found = [], arb(0)
    for t in (t.mid() for t in grid):
        points.append(t)
        values.append(f(t))
        if not values[-1] > 0:
            found = arb(0) if t == tiny else _root(f, *points[-2:])
            break
        dips = len(values) > 3 and values[-3] > values[-2] < values[-1]
        if dips and (negative := _dip(f, *points[-3:])) is not None:
            found = _root(f, points[-3], negative)
            break
    return 1 - found if above else found


def fixed_point(system: Map) -> list[arb]:
    if system.unknowns == 1:
        return [_scalar(system)]
    first = {"greatest": 1, "least": 0, "seeded": 1e-9}[system.start]
    q, settled = [arb(first)] * system.unknowns, False
    if system.start == "seeded" and max(system.G([0] * len(q))) < 1e-30 and growth(system) < 1:
        return [arb(0)] * len(q)
    for count in range(2000):
        renew_budget()
        image = system.G(q)
        gaps = [a - b for a, b in zip(image, q, strict=True)]
        if (moved := max(abs(gap.mid()) for gap in gaps)) < tolerance() * 2**24:
            return q
        settled = settled or (count > 5 and moved < 1e-4 * max(q)) or moved < 1e-14
        if settled:
            slopes = jacobian(system, q)
            room = [[(t == r) - v for r, v in enumerate(row)] for t, row in enumerate(slopes)]
            step = arb_mat(room).solve(arb_mat([[v] for v in gaps]), True, "approx").entries()
            image = [a + b for a, b in zip(q, step, strict=True)]
        q = [v.mid() for v in image]
    raise OutOfReach
