"""`plot`: the usual picture of a model, runs, a sweep or a graph."""

import inspect
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from epikit import _checks
from epikit.display import figure_parts, intervals
from epikit.display.diagrams import diagram
from epikit.display.figure_parts import literal
from epikit.display.networks import plot_graph
from epikit.display.style import PALETTE, state_colours
from epikit.graphs import Graph

if TYPE_CHECKING:
    import networkx

    from epikit.models import Runs
    from epikit.models.base import Model
    from epikit.studies import Sweep

USUAL_NAMES = {"S": "susceptible", "E": "exposed", "I": "infected", "R": "recovered"}
AXES_OPTIONS = ("title", "xlabel", "ylabel", "xlim", "ylim", "xscale", "yscale", "legend")
BAR_OPTIONS = ("fmt", "capsize", "capthick", "ecolor", "elinewidth", "errorevery", "barsabove")
MAX_RUNS_DRAWN = 50
MAX_CURVES = 21


def plot(
    thing: "Model | Runs | Sweep | Graph | networkx.Graph", ax: Axes | None = None, **options: Any
) -> Axes:
    """Draw the usual picture of something.

    Parameters
    ----------
    thing
        A model gives boxes and arrows; `Runs`, each state over time; a `Sweep`, means with their
        intervals; a graph, its nodes and edges.
    ax
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Other Parameters
    ----------------
    title, xlabel, ylabel, xlim, ylim, xscale, yscale, legend
        For any picture, as in `label`.
    states, band, share, level
        For runs: which states, such as "I"; "mean" for a confidence band of the mean, "spread"
        for the middle `level` of the runs, "runs" for single runs, or None; shares, not counts.
    column, x, level
        For a sweep: the measure, and the parameter along the axis (by default the one with most
        values). The other parameters get a curve for each combination.
    states, positions, labels
        For a graph: a state's name by node; (x, y) by node; whether to write the labels.
    **options
        Those above and, for runs and sweeps, matplotlib's properties of a line, such as `color`.

    Examples
    --------
    >>> import epikit as ek
    >>> runs = ek.SIS(ek.graphs.ring(20), 0.1, 2).simulate(10, runs=5, seed=1)
    >>> ek.plot(runs, states="I", title="On a ring").get_ylabel()
    'number of nodes (mean of 5 runs)'
    """
    draw = _drawer(thing)
    settings = {name: options.pop(name) for name in AXES_OPTIONS if name in options}
    own = list(inspect.signature(draw).parameters)[2:]
    for name in options:
        styled = hasattr(Line2D, f"set_{name}") or (draw is plot_sweep and name in BAR_OPTIONS)
        if name == "style" or not (name in own or ("style" in own and styled)):
            offered = ", ".join([*own, *AXES_OPTIONS]).replace("style", "color and the like")
            raise TypeError(
                f"plot has no option {name!r} for a {type(thing).__name__}; it takes {offered}. "
                "Set anything else on the axes that it returns, or on their .figure"
            )
    ax = draw(thing, ax, **normalize_kwargs(options, Line2D))
    if settings:
        figure_parts.label(ax, **({"legend": "outside"} if draw is plot_graph else {}) | settings)
    return ax


def _drawer(thing: Any) -> Callable[..., Axes]:
    from epikit.models import Runs
    from epikit.models.base import Model
    from epikit.studies import Sweep

    kinds: dict[type, Callable[..., Axes]] = {
        Model: plot_model,
        Runs: plot_runs,
        Sweep: plot_sweep,
        Graph: plot_graph,
    }
    for kind, draw in kinds.items():
        if isinstance(thing, kind):
            return draw
    is_matrix = (
        not isinstance(thing, pd.DataFrame)
        and getattr(thing, "ndim", 0) == 2
        and thing.shape[0] == thing.shape[1]
    )
    if is_matrix or hasattr(thing, "is_multigraph") or hasattr(thing, "get_edgelist"):
        return plot_graph
    raise TypeError(
        f"plot takes a model, Runs, a Sweep or a graph; got {_checks.shown(thing)}. For a table "
        "of your own runs, use ek.display.mean_band(ax, table, x, y) or ek.display.error_bars"
    )


def plot_model(model: "Model", ax: Axes | None) -> Axes:
    return diagram([(literal(a), literal(b), literal(text)) for a, b, text in model.arrows()], ax)


def state_looks(model: "Model") -> dict[str, dict[str, Any]]:
    """Each state's colour and its name in a legend."""
    names = {state: f"{state} (infectious)" for state in model.infectious}
    if model.states[0] == "S" and "I" in model.infectious:  # in a rumour, S may be a spreader
        usual = USUAL_NAMES | ({"C": "contracted"} if hasattr(model, "walkers") else {})
        if "E" in model.states or "C" in usual:  # those are infected too
            usual["I"] = "infectious"
        names |= {state: f"{name} ({state})" for state, name in usual.items()}
    return {
        state: {"color": colour, "label": literal(names.get(state, state))}
        for state, colour in state_colours(model.states).items()
    }


def plot_runs(
    runs: "Runs",
    ax: Axes | None,
    states: Sequence[str] | None = None,
    band: str | None = "mean",
    share: bool = False,
    level: float = 0.95,
    **style: Any,
) -> Axes:
    if isinstance(states, str) and states:  # one name, or letters as in "SI"
        states = [states] if states in runs.states or set(states) - set(runs.states) else states
    chosen = [_checks.choice("states", state, runs.states) for state in states or runs.states]
    if band is not None:
        _checks.choice("band", band, ("mean", "spread", "runs"))
    level = _checks.level(level)
    ax = figure_parts.axes_or_new(ax)
    curves = runs.curves
    if share:
        counts = curves[list(runs.states)]
        curves = curves[["run", "time"]].join(counts.div(counts.sum(axis=1), axis=0))
    looks = state_looks(runs.model)
    for state in chosen:
        look = looks[state] | style
        if band == "mean":
            intervals.mean_band(ax, curves, "time", state, level, **look)
        else:
            _mean_and_spread(ax, curves, state, band if len(runs) > 1 else None, level, look)
    unit = {"Walkers": "walkers", "OpenSIS": "individuals"}.get(type(runs.model).__name__, "nodes")
    y = f"{'share' if share else 'number'} of {unit}"
    figure_parts.label(ax, "time", y + (f" (mean of {len(runs):,} runs)" if len(runs) > 1 else ""))
    return ax


def _mean_and_spread(
    ax: Axes, curves: pd.DataFrame, state: str, band: str | None, level: float, look: dict[str, Any]
) -> None:
    by_run = curves.pivot(index="time", columns="run", values=state)
    ax.plot(by_run.index, by_run.mean(axis=1), **look)
    if band == "spread":
        low, high = by_run.quantile([(1 - level) / 2, (1 + level) / 2], axis=1).to_numpy()
        says = f"middle {100 * level:g}% of the runs"
        intervals.band(ax, by_run.index, low, high, says, color=look["color"])
    elif band == "runs":
        drawn = by_run.iloc[:, :MAX_RUNS_DRAWN]
        thin = ax.plot(by_run.index, drawn.to_numpy(), color=look["color"], lw=0.6, alpha=0.3)
        thin[0].set_label(f"{len(thin)} single runs")


def plot_sweep(
    sweep: "Sweep",
    ax: Axes | None,
    column: str | None = None,
    x: str | None = None,
    level: float = 0.95,
    **style: Any,
) -> Axes:
    column = sweep.measures[0] if column is None else column
    summary, texts = sweep.summary(column, level), sweep.labels().map(literal)
    if x is None:
        x = max(sweep.parameters, key=lambda name: texts[name].nunique())
    _checks.choice("x", x, sweep.parameters)
    others = [name for name in sweep.parameters if name != x]
    names = [", ".join(f"{literal(n)} = {texts[n][i]}" for n in others) for i in texts.index]
    curves = summary.groupby(pd.Series(names), sort=False)
    if len(curves) > MAX_CURVES:
        raise ValueError(
            f"plot draws at most {MAX_CURVES} curves; this sweep has {len(curves)}. "
            "Pick rows of its summary() and pass them to ek.display.error_bars"
        )
    ax = figure_parts.axes_or_new(ax)
    numeric = pd.api.types.is_numeric_dtype(summary[x]) and summary[x].dtype != bool
    own_label = style.pop("label", "")
    first = len(ax.containers) % len(PALETTE)  # a second sweep on the same axes gets new colours
    looks = zip(cycle(PALETTE[first:] + PALETTE[:first]), cycle("os^Dv"))
    for (name, points), (colour, marker) in zip(curves, looks, strict=False):
        points = points.sort_values(x) if numeric else points
        along = points[x] if numeric else texts[x][points.index]
        text = ", ".join(part for part in (own_label, name) if part)
        look = {"color": colour, "fmt": marker + "-" * numeric, "label": text} | style
        if "linestyle" in style or "marker" in style:  # matplotlib warns if fmt says it too
            look = {"marker": marker, "linestyle": "-" * numeric} | look | {"fmt": ""}
        intervals.error_bars(ax, along, points, **look)
    y = literal(column).replace("_", " ")
    if (sweep.table["run"] > 0).any():
        y += f" (mean and {100 * level:g}% interval)"
    figure_parts.label(ax, literal(x).replace("_", " "), y)
    return ax
