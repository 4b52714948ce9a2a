"""What a careful user would write without exactperc."""

import csv
from fractions import Fraction
from math import comb

import mpmath
import sympy


def mpmath_threshold(spectrum, digits):
    """The binomial fit's threshold: the all-positive recurrence, bisection, then secant steps."""
    mp = mpmath.mp.clone()
    mp.dps = digits + 10
    with open(spectrum, encoding="utf-8") as stream:
        rows = list(csv.DictReader(line for line in stream if not line.startswith("#")))
    top = max(int(row["k"]) for row in rows) + 1
    mass, links, pairs = ([mp.zero] * (top + 1) for _ in range(3))
    for row in rows:
        k, c_k = int(row["k"]), Fraction(row["c_k"])
        g = mp.sqrt(mp.mpf(c_k.numerator) / c_k.denominator)
        for j in range(k + 1):
            weight = int(row["nodes"]) * comb(k, j) * g**j * (1 - g) ** (k - j)
            mass[j + 1] += weight
            links[j + 1] += weight * (k - j)
            pairs[j + 1] += weight * (k - j) * (k - j - 1)

    def excess(p):
        y = [mp.one]
        for _ in range(top * top // 4 + top):
            y.append(y[-1] * (1 - p))
        C, total = [None, mp.one], p * sum(pairs)
        for n in range(2, top + 1):
            terms = (
                comb(n - 2, k - 1) * (1 - y[k]) * y[k * (n - k - 1)] * C[k] * C[n - k]
                for k in range(1, n)
            )
            C.append(sum(terms))
            if mass[n]:
                law = (comb(n - 1, m - 1) * C[m] * y[m * (n - m)] for m in range(2, n + 1))
                total += links[n] ** 2 / mass[n] * p * sum(j * P for j, P in enumerate(law, 1))
        return total / sum(links) - 1

    low, high = mp.zero, mp.one
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (low, middle) if excess(middle) > 0 else (middle, high)
    a, b, at_a = low, high, excess(low)
    while abs(b - a) > b * mp.mpf(10) ** -(digits + 3):
        at_b = excess(b)
        a, b, at_a = b, b - at_b * (b - a) / (at_b - at_a), at_b
    return mp.nstr(b, digits, strip_zeros=False)


def textbook_reach(c):
    """D_c from the textbook recursion on sympy.Poly, which runs on FLINT."""
    p = sympy.Poly(sympy.Symbol("p"))
    connected = [None]
    for n in range(1, c + 1):
        law = [comb(n - 1, m - 1) * connected[m] * (1 - p) ** (m * (n - m)) for m in range(1, n)]
        connected.append(1 - sum(law, 0 * p))
    return p * sum((j * P for j, P in enumerate([*law, connected[c]])), 0 * p)
