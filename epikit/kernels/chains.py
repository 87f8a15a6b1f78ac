"""Kernels for large Markov chains."""

import numpy as np

from epikit.kernels.jit import kernel


@kernel
def pour(
    starts: np.ndarray,
    targets: np.ndarray,
    rates: np.ndarray,
    exit_rates: np.ndarray,
    leaks: np.ndarray,
    mass: np.ndarray,
    stay: np.ndarray,
) -> None:
    """Pour each state's mass down its moves, first state first, once for each rate of leaking.

    The moves are a CSR matrix of rates. `mass` and `stay` are [state, leak], and `stay` gets the
    mean time spent in each state. If all moves go to later states, that solves
    stay (leak - Q) = mass; if not, `mass` is left holding what flowed back.
    """
    for state in range(len(exit_rates)):
        if abs(mass[state, 0].real) + abs(mass[state, 0].imag) < 1e-22:
            continue  # most states, most of the time
        for k in range(len(leaks)):
            if leaks[k] + exit_rates[state] != 0:
                time = mass[state, k] / (leaks[k] + exit_rates[state])
                stay[state, k] += time
                mass[state, k] = 0
                for move in range(starts[state], starts[state + 1]):
                    mass[targets[move], k] += time * rates[move]


@kernel
def eliminate(rates: np.ndarray, kept: int, reach: int) -> None:
    """Remove all but the first `kept` states, last first, and reroute the traffic through each.

    No move spans more than `reach` states. A removed state's column is left holding the rates
    into it, and its diagonal entry the total rate out.
    """
    for last in range(len(rates) - 1, kept - 1, -1):
        first = max(last - reach, 0)
        onward, total = rates[last, first:last], 0.0
        for rate in onward:
            total += rate
        for target in range(len(onward)):
            onward[target] /= total
        for source in range(first, last):
            row, inflow = rates[source, first:last], rates[source, last]
            for target in range(len(onward)):
                row[target] += inflow * onward[target]
        rates[last, last] = total
