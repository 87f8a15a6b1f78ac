"""Timing that the benchmarks share."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

# A line to print, and whether it met its target.
Report = Iterator[tuple[str, bool]]
# Takes a seed; gives the seconds spent and an answer.
Trial = Callable[[int], tuple[float, Any]]


def timed(work: Callable[[int], Any], answer: Callable[[Any], Any] = lambda result: 0) -> Trial:
    def trial(seed: int) -> tuple[float, Any]:
        start = time.perf_counter()
        result = work(seed)
        return time.perf_counter() - start, answer(result)

    return trial


def in_turns(*trials: Trial, repeats: int = 7) -> list[tuple[float, np.ndarray]]:
    """Each trial's median seconds and all its answers, after one round to compile and warm up.

    Taking turns lets a busy moment of the machine slow all of them alike.
    """
    rounds = [[trial(seed) for trial in trials] for seed in range(1, repeats + 2)][1:]
    return [
        (float(np.median([s for s, _ in results])), np.hstack([a for _, a in results]))
        for results in zip(*rounds, strict=True)
    ]
