"""Small drawings of motifs, in LaTeX's own picture environment, which needs no package."""

from collections.abc import Iterable
from math import cos, hypot, pi, sin

from exactperc.derivation.step import Drawing

CAPTION = "Each node shows its type. The nodes are counted clockwise from the top."
_NODE = 5.5  # the radius of a node, in points


def _picture(drawing: Drawing) -> str:
    size = len(drawing.types)
    radius = max(18, 3.4 * size)
    side = 2 * (radius + _NODE + 1)
    angles = [2 * pi * n / size for n in range(size)]
    at = [(side / 2 + radius * sin(angle), side / 2 + radius * cos(angle)) for angle in angles]
    lines = [rf"\begin{{picture}}({side:.0f},{side:.0f})"]
    for (x, y), (far_x, far_y) in ((at[a], at[b]) for a, b in drawing.edges):
        gap = _NODE / hypot(far_x - x, far_y - y)
        points = [(x + t * (far_x - x), y + t * (far_y - y)) for t in (gap, 0.5, 1 - gap)]
        lines.append(r"\qbezier" + "".join(f"({a:.1f},{b:.1f})" for a, b in points))
    for (x, y), label in zip(at, drawing.types, strict=True):
        put = rf"\put({x:.1f},{y:.1f})"
        lines.append(
            rf"{put}{{\circle{{{2 * _NODE}}}}}{put}{{\makebox(0,0){{\scriptsize {label}}}}}"
        )
    return "\n".join([*lines, r"\end{picture}"])


def figure(drawings: Iterable[Drawing]) -> str:
    pictures = "\\hskip 1.5em\n".join(map(_picture, drawings))
    caption = rf"\par\nobreak{{\footnotesize {CAPTION}}}"
    return "\n".join([r"\begin{center}\unitlength=1pt", pictures, caption, r"\end{center}"])
