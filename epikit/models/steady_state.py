"""Estimate the long-run prevalence of SIS without being fooled by a run that is stuck."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from epikit import _checks, stats

if TYPE_CHECKING:
    from epikit.models.sis import SIS


class MetastabilityWarning(UserWarning):
    """Runs that started healthy and runs that started infected did not come to agree."""


def steady_state(
    model: "SIS", seed: int | None, level: float, workers: int | None
) -> stats.Estimate:
    raise NotImplementedError
