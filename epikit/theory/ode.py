"""One careful way to integrate the package's differential equations."""

from collections.abc import Callable

import numpy as np


def solve(
    slope: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    times: np.ndarray,
    smallest: float = 1.0,
) -> np.ndarray:
    """The solution of y' = slope(y), a row for each time. The times may come in any order.

    Values down to `smallest` keep their relative accuracy.
    """
    from scipy.integrate import odeint

    grid, position = np.unique(np.append(times, 0), return_inverse=True)
    if len(grid) == 1:
        return np.tile(start, (len(times), 1))
    tolerances = {"rtol": 1e-9, "atol": max(1e-11 * smallest, 1e-150), "mxstep": 50_000}
    rows, report = odeint(lambda y, _: slope(y), start, grid, full_output=True, **tolerances)
    if "successful" not in report["message"] or not np.isfinite(rows).all():
        raise ValueError("times reach too far to integrate at these rates; use shorter times")
    return rows[position[:-1]]
