"""Random numbers that are fast inside a kernel and the same in every NumPy release.

The generator is Chris Doty-Humphrey's SFC64; `rng` is its four words of state.
"""

import math

import numpy as np

from epikit.kernels.jit import inline


def stream(seed: int, *key: int) -> np.ndarray:
    """A generator of its own for each seed and key, such as a run's number."""
    return np.random.SeedSequence(seed, spawn_key=key).generate_state(4, np.uint64)


def hazard(probability: float | np.ndarray) -> np.ndarray:
    """h such that k trials all fail with probability exp(-k h). Finite, and never zero."""
    with np.errstate(divide="ignore"):
        return np.clip(-np.log1p(-probability), 1e-290, 1e290)


@inline
def bits(rng: np.ndarray) -> np.uint64:
    a, b, c, counter = rng[0], rng[1], rng[2], rng[3]
    result = a + b + counter
    rng[0] = b ^ (b >> np.uint64(11))
    rng[1] = c + (c << np.uint64(3))
    rng[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + result
    rng[3] = counter + np.uint64(1)
    return result


@inline
def uniform(rng: np.ndarray) -> float:
    """In [0, 1), and far enough from 1 that its product with any total is below that total."""
    return float(np.int64(bits(rng) >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: np.ndarray, n: int) -> np.uint32:
    """A uniform index below n. Unsigned, so that numba skips its test for negative indices."""
    return np.uint32(uniform(rng) * n)


def _ziggurat(layers: int = 256, tail: float = 7.69711747013104972) -> np.ndarray:
    """Widths of equal-area layers under exp(-x); Marsaglia and Tsang, The Ziggurat Method."""
    area = (tail + 1) * math.exp(-tail)
    widths = [tail + 1, tail]
    while len(widths) < layers:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat()
_HEIGHTS = np.exp(-_WIDTHS)


@inline
def exponential(rng: np.ndarray) -> float:
    """Exp(1), never exactly zero. 98% of draws need one multiplication and no logarithm."""
    offset = 0.0
    while True:
        word = bits(rng)
        layer = np.int64(word & np.uint64(255))
        x = (np.int64(word >> np.uint64(11)) | 1) * 2.0**-53 * _WIDTHS[layer]
        if x < _WIDTHS[layer + 1]:
            return offset + x
        if layer == 0:
            offset += _WIDTHS[1]  # the tail has no memory, so start again from its edge
        else:
            low, high = _HEIGHTS[layer], _HEIGHTS[layer + 1]
            if low + uniform(rng) * (high - low) < math.exp(-x):
                return offset + x


@inline
def failures(rng: np.ndarray, trial_hazard: float) -> int:
    """How many trials fail before one succeeds. Skipping them costs one draw a success."""
    return int(min(exponential(rng) / trial_hazard, 1e18))
