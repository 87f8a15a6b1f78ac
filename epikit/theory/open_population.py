"""The long run of SIS with births and deaths, from its chain on (population, infected)."""

import math
from dataclasses import dataclass

import numpy as np

from epikit import _checks
from epikit.theory.rates import Rates

MAX_MEAN_POPULATION = 150


@dataclass(frozen=True, repr=False)
class ExactOpenSIS:
    """The long-run mean numbers of susceptible and infected."""

    mean_susceptible: float
    mean_infected: float

    @property
    def prevalence(self) -> float:
        """Mean infected over mean population; 0 if nobody is left."""
        population = self.mean_susceptible + self.mean_infected
        return self.mean_infected / population if population else 0.0

    def __repr__(self) -> str:
        return (
            f"<exact open SIS: {self.mean_susceptible:.6g} susceptible, "
            f"{self.mean_infected:.6g} infected, prevalence {self.prevalence:.6g}>"
        )


def exact_open_sis(
    exogenous: float,
    endogenous: float,
    cure_rate: float,
    coupling: str,
    birth_rate: float,
    death_rate: float,
    disease_factor: float = 1,
) -> ExactOpenSIS:
    """Solve the Markov chain of `epikit.OpenSIS`, cut off at a population it all but never reaches.

    If everyone died at the lower of the two death rates, the population would be Poisson with
    mean birth_rate over that rate. That mean, at most 150, sets the cut: under 1e-12 lies beyond.

    Parameters
    ----------
    exogenous, endogenous, cure_rate, coupling, birth_rate, death_rate, disease_factor
        As in `epikit.OpenSIS`.

    Returns
    -------
    ExactOpenSIS
        With `.mean_susceptible`, `.mean_infected` and `.prevalence`.

    Examples
    --------
    >>> import epikit as ek
    >>> round(ek.theory.exact_open_sis(2, 0, 1, "additive", 5, 1).prevalence, 3)
    0.5
    """
    rates = Rates(exogenous, endogenous, cure_rate, coupling)
    birth, death = _checks.rate("birth_rate", birth_rate), _checks.rate("death_rate", death_rate)
    infected_death = death * _checks.rate("disease_factor", disease_factor)
    if min(death, infected_death) == 0:
        outcome = "may grow without bound" if birth else "may depend on how it starts"
        raise ValueError(
            f"death_rate and disease_factor must be above 0 for an exact answer, or the population "
            f"{outcome}; got {death_rate} and {disease_factor}. Use simulate()"
        )
    if rates.exogenous == 0 or birth == 0:
        return ExactOpenSIS(birth / death, 0.0)  # the infection dies out sooner or later
    mean = birth / min(death, infected_death)
    if mean > MAX_MEAN_POPULATION:
        raise ValueError(
            f"birth_rate over the lower death rate must be at most {MAX_MEAN_POPULATION} for an "
            f"exact answer; got {mean:g}. Use simulate()"
        )
    largest = math.ceil(mean + 7.5 * math.sqrt(mean) + 10)
    probability = _stationary(largest, rates, birth, death, infected_death)
    population, infected = np.tril_indices(largest + 1)
    return ExactOpenSIS(float(probability @ (population - infected)), float(probability @ infected))


def _stationary(
    largest: int, rates: Rates, birth: float, death: float, infected_death: float
) -> np.ndarray:
    """Probabilities of the states in order of population, then infected.

    This is Grassmann, Taksar and Heyman's elimination: remove the last state, reroute its traffic,
    and repeat. It never subtracts, so it stays accurate however much the rates differ.
    """
    from epikit.kernels.chains import eliminate

    # A step that is 1e30 times faster than any other is as good as instant.
    cap = math.log(1e30 * max(birth, death, infected_death, rates.cure_rate))
    infection = np.exp(np.minimum(rates.log_infection(np.arange(largest + 1)), cap))

    def within(population: int) -> np.ndarray:
        i = np.arange(population)
        infections = np.diag((population - i) * infection[i], 1)
        return infections + np.diag((i + 1) * rates.cure_rate, -1)

    inflows = []
    upper = within(largest)
    for n in range(largest, 0, -1):
        # Rates among the n states of population n - 1, then the n + 1 states of population n.
        window = np.zeros((2 * n + 1, 2 * n + 1))
        window[:n, :n], window[n:, n:] = within(n - 1), upper
        i = np.arange(n)
        window[i, n + i] = birth
        window[n + i, i] = (n - i) * death
        window[n + i + 1, i] = (i + 1) * infected_death
        eliminate(window, n, n + 1)
        for last in range(2 * n, n - 1, -1):
            inflows.append((window[max(last - n - 1, 0) : last, last].copy(), window[last, last]))
        upper = window[:n, :n]

    weights = np.ones(len(inflows) + 1)
    for state, (inflow, total_outflow) in enumerate(reversed(inflows), start=1):
        weights[state] = weights[state - len(inflow) : state] @ inflow / total_outflow
    return weights / weights.sum()
