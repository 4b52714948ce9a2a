"""The arrays that curves are made of."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def log_complement(u: Floats) -> Floats:
    """log(1 - u), finite at u = 1 so that a zero exponent still gives a factor of 1."""
    with np.errstate(divide="ignore"):
        return np.maximum(np.log1p(-np.minimum(u, 1.0)), -200.0)
