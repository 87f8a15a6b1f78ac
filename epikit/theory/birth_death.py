"""Chains on 0..n that move one step at a time, such as the number infected on a clique.

Probabilities are only ever added and multiplied, so none can come out negative.
"""

import math
from dataclasses import dataclass

import numpy as np

from epikit.theory.rates import normalised

# Limits on `over_time`, each about ten seconds' work.
MAX_PRODUCT_WORK = 2e11  # states³ × squarings
MAX_TICK_WORK = 1e9  # states × ticks
# Dropping entries below TINY keeps slow subnormal numbers out of the matrix products.
# It stays unseen as long as 2 ** MAX_SQUARINGS * TINY is negligible.
TINY = 1e-150
MAX_SQUARINGS = 450


def from_ratios(log_ratios: np.ndarray) -> np.ndarray:
    """The distribution in which log(p[k + 1] / p[k]) = log_ratios[k]."""
    mode = int(np.argmax(np.concatenate([[0], np.cumsum(log_ratios)])))
    # Sum again, outwards from the mode: sums from 0 can reach 1e12 and lose the digits that count.
    below = -np.cumsum(log_ratios[:mode][::-1])[::-1]
    return normalised(np.concatenate([below, [0], np.cumsum(log_ratios[mode:])]))


@dataclass(frozen=True, eq=False)
class BirthDeath:
    """The log of the rate of stepping up, and down, from each state."""

    log_up: np.ndarray
    log_down: np.ndarray

    def stationary(self) -> np.ndarray:
        """The long-run distribution. Every state but 0 must be able to step down."""
        return from_ratios(self.log_up[:-1] - self.log_down[1:])

    def log_hitting_time(self, start: int, target: int) -> float:
        """The log of the mean time to reach `target` from `start`."""
        if target < start:
            last = len(self.log_up) - 1
            mirrored = BirthDeath(self.log_down[::-1], self.log_up[::-1])
            return mirrored.log_hitting_time(last - start, last - target)
        # The mean time from k to k + 1 is T[k] = (1 + down[k] * T[k - 1]) / up[k].
        steps = [-math.inf]
        for up, down in zip(self.log_up[:target].tolist(), self.log_down.tolist(), strict=False):
            detour = down + steps[-1] if down > -math.inf else -math.inf
            steps.append(max(detour, 0) + math.log1p(math.exp(-abs(detour))) - up)
        return float(np.logaddexp.reduce(steps[start + 1 :]))

    def over_time(self, times: np.ndarray, start: int) -> np.ndarray:
        """The distribution at each time, as rows, by whichever of two methods is cheaper."""
        size = len(self.log_up)
        if size * len(times) > 1e8:
            raise ValueError(f"times can hold {10**8 // size:,} values here; got {len(times):,}")
        rows = np.zeros((len(times), size))
        rows[:, start] = 1
        if times.max() == 0:
            return rows
        up, down = self._capped_rates(times)
        fastest = float((up + down).max())
        if fastest == 0:
            return rows

        ticks = _ticks_needed(fastest * float(times.max())) + 30 * len(times)
        tick_work = ticks * (size + 2000)  # a NumPy call costs as much as 2,000 states
        squarings = math.log2(fastest) + math.log2(times.max()) + 2
        product_work = max(squarings, 1) * size**2 * (size + len(times))
        tick_cost = tick_work / MAX_TICK_WORK
        product_cost = product_work / MAX_PRODUCT_WORK if squarings < MAX_SQUARINGS else math.inf
        if min(tick_cost, product_cost) > 1:
            raise ValueError(
                f"times up to {times.max():g} are too long for an exact answer on {size - 1:,} "
                "nodes at these rates; use shorter times, 1,000 nodes or fewer, or simulate()"
            )
        if product_cost < tick_cost:
            return _by_squaring(rows, up, down, times)
        now, current = 0.0, rows[:1].copy()
        for index in np.argsort(times):
            current = _advance(current, up, down, times[index : index + 1] - now)
            now, rows[index] = times[index], current[0]
        return rows

    def _capped_rates(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Plain rates, with steps up slowed to where they are still instant for these times.

        The cap moves no probability by more than about 1e-14: all such waits together are that
        share of the shortest time, and that is the chance that a step down ever cuts one short.
        """
        down, longest = self.log_down.max(), math.log(times.max())
        pace = max(-math.log(times[times > 0].min()), down, 2 * down + longest)
        cap = min(pace + math.log(1e14 * len(self.log_up)), 700)
        return np.exp(np.minimum(self.log_up, cap)), np.exp(self.log_down)


def _ticks_needed(mean: float) -> float:
    """A Poisson count with this mean is practically never larger."""
    return mean + 9 * math.sqrt(mean) + 20


def _advance(rows: np.ndarray, up: np.ndarray, down: np.ndarray, waits: np.ndarray) -> np.ndarray:
    """Move each distribution on by its wait, averaging over the ticks of one Poisson clock."""
    from scipy.special import xlogy

    fastest = (up + down).max()
    rise, fall, stay = up / fastest, down / fastest, 1 - (up + down) / fastest
    means = fastest * waits[:, None]
    total = np.zeros_like(rows)
    for tick in range(int(_ticks_needed(means.max()))):
        total += np.exp(xlogy(tick, means) - means - math.lgamma(tick + 1)) * rows
        moved = rows * stay
        moved[:, 1:] += rows[:, :-1] * rise[:-1]
        moved[:, :-1] += rows[:, 1:] * fall[1:]
        rows = _without_tiny(moved)
    return total / total.sum(axis=1, keepdims=True)


def _by_squaring(
    rows: np.ndarray, up: np.ndarray, down: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """Square the transition matrix of a short step, using it for each binary digit of the times."""
    step = 2.0 ** -max(math.ceil(math.log2((up + down).max())), -1000)
    rows = _advance(rows, up, down, np.fmod(times, step))
    transition = _advance(np.eye(len(up)), up, down, np.array([step]))
    while step <= times.max():
        has_digit = np.floor(times / step) % 2 == 1
        rows[has_digit] = rows[has_digit] @ _without_tiny(transition)
        transition = transition @ transition
        # Left alone, a row sum of 1 + 1e-16 would be squared too, and explode.
        transition /= transition.sum(axis=1, keepdims=True)
        step *= 2
    return rows / rows.sum(axis=1, keepdims=True)


def _without_tiny(probabilities: np.ndarray) -> np.ndarray:
    probabilities[probabilities < TINY] = 0
    return probabilities
