"""Weighted sums of terms 1 - Π (1 - x_t)^(n_t), in floats, with their Jacobian.

Each term is the chance that at least one of several independent things happens. Written with
``expm1`` and ``log1p`` it keeps its relative accuracy when the x_t are tiny.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from exactperc.algebra.arrays import Floats, Integers, log_complement
from exactperc.base import limits


@dataclass(frozen=True)
class Mixture:
    shape: tuple[int, int]  # outputs, inputs
    output: Integers  # of each term
    term: Integers  # of each factor
    variable: Integers
    power: Floats

    @classmethod
    def of(
        cls, shape: tuple[int, int], terms: Iterable[tuple[int, Mapping[int, float]]]
    ) -> "Mixture":
        """From each term's output and its powers n_t."""
        outputs: list[int] = []
        factors: list[tuple[int, int, float]] = []
        for output, powers in terms:
            factors += [(len(outputs), t, n) for t, n in powers.items() if n]
            outputs.append(output)
            limits.TERMS.check(len(factors))
        term, variable, power = np.array(factors, float).reshape(-1, 3).T
        return cls(
            shape,
            np.array(outputs, np.int64),
            term.astype(np.int64),
            variable.astype(np.int64),
            power,
        )

    def __call__(self, weights: Floats, x: Floats) -> tuple[Floats, Floats]:
        outputs, inputs = self.shape
        logs = log_complement(x)[self.variable]
        none = np.bincount(self.term, self.power * logs, len(self.output))
        value = np.bincount(self.output, -weights * np.expm1(none), outputs)
        slopes = weights[self.term] * self.power * np.exp(none[self.term] - logs)
        cells = self.output[self.term] * inputs + self.variable
        return value, np.bincount(cells, slopes, outputs * inputs).reshape(self.shape)
