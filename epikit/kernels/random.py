"""Random numbers that are fast inside a kernel and the same in every NumPy release.

They are made by the batch, in loops with no branch or carried state, which the compiler turns
into vector instructions. Each batch is SplitMix64 (Steele, Lea and Flood, "Fast Splittable
Pseudorandom Number Generators") from a start that the run's SFC64 (Doty-Humphrey) supplies.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from epikit.kernels.jit import inline, outline, record_type

BATCH = 256
RNG = record_type(
    [
        ("uniforms", "f8", BATCH),
        ("exponentials", "f8", BATCH),
        ("state", "u8", 4),
        ("uniforms_left", "u8"),
        ("exponentials_left", "u8"),
    ]
)
_ONE = np.uint64(1)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)


def record(dtype: np.dtype) -> Any:
    """A zeroed record on cache lines of its own, so that threads do not slow each other."""
    space = np.zeros(dtype.itemsize + 192, np.uint8)
    start = 64 + -space.__array_interface__["data"][0] % 64
    return np.ndarray(1, dtype, space, start)[0]


def stream(seed: int, *key: int) -> Any:
    """A generator of its own for each seed and key, such as a run's number."""
    rng = record(RNG)
    rng["state"] = _first_state(seed, key)
    return rng


@lru_cache(maxsize=2**14)  # a third of a short run's time, and every redraw has the same seed
def _first_state(seed: int, key: tuple[int, ...]) -> np.ndarray:
    return np.random.SeedSequence(seed, spawn_key=key).generate_state(4, np.uint64)


def hazard(probability: float | np.ndarray) -> np.ndarray:
    """h such that k trials all fail with probability exp(-k h). Finite, and never zero."""
    with np.errstate(divide="ignore"):
        return np.clip(-np.log1p(-probability), 1e-290, 1e290)


@inline
def sfc64(state: np.ndarray) -> np.uint64:
    """The generator's next 64 bits, as its author defines them."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    result = a + b + counter
    state[0] = b ^ (b >> np.uint64(11))
    state[1] = c + (c << np.uint64(3))
    state[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + result
    state[3] = counter + _ONE
    return result


@inline
def minus_log(x: float) -> float:
    """-ln x to double precision, in plain arithmetic, since a call to libm cannot vectorise."""
    # Split x into mantissa × 2^exponent by reading its bits, as math.frexp would.
    word = np.float64(x).view(np.int64)
    exponent = (word - _ROOT_HALF) >> 52
    mantissa = np.int64(word - (exponent << 52)).view(np.float64)  # between √½ and √2
    r = (mantissa - 1) / (mantissa + 1)  # ln mantissa = 2 (r + r³/3 + r⁵/5 + ...)
    r2 = r * r
    r4 = r2 * r2
    even = 2 + r4 * (2 / 5 + r4 * (2 / 9 + r4 * (2 / 13 + r4 * (2 / 17))))
    odd = 2 / 3 + r4 * (2 / 7 + r4 * (2 / 11 + r4 * (2 / 15 + r4 * (2 / 19))))
    return -(exponent * math.log(2) + r * (even + r2 * odd))


@outline
def fill_uniform(rng: Any, out: np.ndarray) -> None:
    """In (0, 1), and far enough from 1 that a product with any total is below that total."""
    start = sfc64(rng.state)
    for index in range(len(out)):
        # SplitMix64 scrambles a counter into 64 random bits.
        word = start + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
        word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        word ^= word >> np.uint64(31)
        out[index] = (np.int64(word >> np.uint64(11)) | 1) * 2.0**-53  # 53 bits, never all 0


@outline
def fill_exponential(rng: Any, out: np.ndarray) -> None:
    fill_uniform(rng, out)
    for index in range(len(out)):
        out[index] = minus_log(out[index])


@inline
def uniform(rng: Any) -> float:
    if rng.uniforms_left == 0:
        fill_uniform(rng, rng.uniforms)
        rng.uniforms_left = BATCH
    rng.uniforms_left -= _ONE
    return rng.uniforms[rng.uniforms_left]


@inline
def exponential(rng: Any) -> float:
    if rng.exponentials_left == 0:
        fill_exponential(rng, rng.exponentials)
        rng.exponentials_left = BATCH
    rng.exponentials_left -= _ONE
    return rng.exponentials[rng.exponentials_left]


@inline
def below(rng: Any, n: int) -> np.uint32:
    """A uniform index below n. Unsigned, so that numba skips its test for negative indices."""
    return np.uint32(uniform(rng) * n)


@inline
def failures(rng: Any, trial_hazard: float) -> int:
    """How many trials fail before one succeeds. Skipping them costs one draw a success."""
    return int(min(exponential(rng) * (1 / trial_hazard), 1e18))  # a loop then divides only once
