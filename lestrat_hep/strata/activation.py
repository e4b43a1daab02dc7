"""The compiled activation, apart from the network so that training need not import numba."""

import numpy as np

from lestrat_hep._support.numeric import Floats, compiled_loosely


@compiled_loosely
def activate(values: Floats, bias: Floats) -> None:
    """In place: add the bias and apply x sigmoid(x), with a Padé form of the sigmoid."""
    f = np.float32
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            half = f(0.5) * (values[i, j] + bias[j])
            x = min(max(half, f(-4.97)), f(4.97))
            x2 = x * x
            above = x * (f(135135) + x2 * (f(17325) + x2 * (f(378) + x2)))
            below = f(135135) + x2 * (f(62370) + x2 * (f(3150) + x2 * f(28)))
            values[i, j] = half + half * above / below
