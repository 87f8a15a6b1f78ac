import io
import subprocess
import sys
from itertools import combinations

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from matplotlib.patches import Rectangle
from PIL import Image

import epikit as ek
from epikit.display import COLOURS
from epikit.display.front_end import describe


@pytest.fixture
def ax():
    yield plt.figure().add_subplot()
    plt.close("all")


@pytest.fixture(scope="module")
def runs():
    model = ek.Walkers(ek.graphs.torus(3), 20)
    return model.simulate(5, runs=12, infected=10, seed=1, points=11, log=True)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def band_at(ax, x):
    corners = ax.collections[0].get_paths()[0].vertices
    heights = corners[corners[:, 0] == x, 1]
    return heights.min(), heights.max()


def test_only_use_style_changes_matplotlib():
    script = """
import matplotlib as mpl, epikit as ek
before = dict(dict.items(mpl.rcParams))
ek.display
assert before == dict(dict.items(mpl.rcParams))
ek.display.use_style()
assert mpl.rcParams["axes.prop_cycle"].by_key()["color"] == list(ek.display.PALETTE)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_runs_get_their_states_colours_and_a_confidence_band(ax, runs):
    assert ek.plot(runs, ax, level=0.9) is ax
    assert [line.get_color() for line in ax.lines] == [COLOURS[state] for state in "SCI"]
    expected = ek.stats.estimate(runs.curves.query("time == 5").S, level=0.9)
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(expected.mean)
    assert band_at(ax, 5) == pytest.approx((expected.low, expected.high))
    assert legend(ax)[3:] == ["90% confidence band of the mean"]
    assert ax.get_xlabel() == "time" and "walkers" in ax.get_ylabel()


def test_the_spread_of_runs_is_not_called_a_confidence_band(ax, runs):
    ek.plot(runs, ax, states="I", band="spread", share=True, level=0.5)
    last = runs.curves.query("time == 5").I / 20
    assert band_at(ax, 5) == pytest.approx(np.quantile(last, [0.25, 0.75]))
    assert legend(ax) == ["infectious (I)", "middle 50% of the runs"]


@pytest.mark.parametrize("band", ["mean", "spread", "runs", None])
def test_one_run_has_no_band(ax, band):
    ek.plot(ek.SIS(ek.graphs.ring(5), 1, 1).simulate(3, seed=1), ax, band=band)
    assert (len(ax.lines), len(ax.collections)) == (2, 0)


def test_a_sweep_gets_a_curve_for_each_other_value_and_shows_censoring(ax):
    sweep = ek.sweep(
        lambda contagion, walkers: ek.Walkers(ek.graphs.ring(4), walkers, contagion),
        {"contagion": [0.0, 1.0], "walkers": [30, 10, 20]},
        horizon=40,
        runs=5,
        seed=1,
        infected=5,
    )
    ek.plot(sweep, ax, column="duration")
    expected = sweep.summary("duration").query("contagion == 0").sort_values("walkers")
    line, _, (bars,) = ax.containers[0]
    assert np.allclose(line.get_xydata(), expected[["walkers", "mean"]])
    assert np.allclose(np.array(bars.get_segments())[:, :, 1], expected[["low", "high"]])
    assert legend(ax)[:2] == ["contagion = 0", "contagion = 1"] and "lower bound" in legend(ax)[2]


def test_a_sweep_over_names_with_one_run(ax):
    def make(coupling):
        return ek.SIS(ek.graphs.ring(4), 1, 1, coupling=coupling)

    ek.plot(ek.sweep(make, {"coupling": ["additive", "multiplicative"]}, horizon=5, seed=1), ax)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["additive", "multiplicative"]
    assert ax.get_ylabel() == "prevalence"


def test_graphs_of_one_size_get_a_curve_each(ax):
    grid = {"graph": [ek.graphs.barabasi_albert(9, 2, seed=s) for s in range(3)], "g": [1, 2, 3, 4]}
    sweep = ek.sweep(lambda graph, g: ek.SIS(graph, 1, g), grid, horizon=5, runs=3, seed=1)
    ek.plot(sweep, ax)
    assert len(ax.containers) == len(set(legend(ax))) == 3
    ax.clear()
    assert len(ek.plot(sweep, ax, x="graph").get_xticklabels()) == 3


def test_a_functions_sweep_gets_honest_intervals(ax):
    def toss(p, rng):
        return {"heads": bool(rng.random() < p), "cost_$": float(p and rng.random())}

    sweep = ek.sweep(toss, {"p": [0.0, 0.5]}, runs=10, seed=1)
    ek.plot(sweep, ax, linestyle=":")
    never = ek.stats.proportion(0, 10)
    assert np.allclose(ax.containers[0][2][0].get_segments()[0], [[0, 0], [0, never.high]])
    assert ax.get_ylabel().startswith("heads")
    ax.clear()
    ek.display.mean_band(ax, sweep.table, "p", "heads")
    assert band_at(ax, 0) == pytest.approx((0, never.high))
    ax.clear()
    ek.plot(sweep, ax, column="cost_$")
    assert "no interval" in legend(ax)[0] and ax.lines[-1].get_xydata().tolist() == [[0, 0]]


def test_bounds_are_marked_wherever_they_are_drawn(ax):
    endless = ek.SIS(ek.graphs.ring(4), 1, 1, cure_rate=0).simulate(5, runs=3, seed=1)
    bound = ek.stats.column_estimate(endless.table, "duration")
    ek.display.error_bars(ax, [1, 2], [ek.stats.estimate([1, 2]), bound])
    assert "lower bound" in legend(ax)[0] and ax.lines[-1].get_xydata().tolist() == [[2, 5]]
    ax.clear()
    ek.display.mean_band(ax, endless.table.assign(x=1), "x", "duration")
    assert any("lower bound" in text for text in legend(ax))


def test_any_picture_takes_a_title_and_limits(ax, runs):
    for thing in (runs, runs.model, runs.model.graph):
        ek.plot(thing, ax, title="mine", xlim=(0, 7))
        assert (ax.get_title(), ax.get_xlim()) == ("mine", (0, 7))
        ax.clear()
    ek.plot(runs, ax, states="I", c="red", ylabel="sick", legend=False)
    assert (ax.lines[0].get_color(), ax.get_ylabel(), ax.get_legend()) == ("red", "sick", None)


def test_a_swatch_has_the_colours_of_its_bands(ax, runs):
    swatches = ek.plot(runs, ax).get_legend().findobj(Rectangle)
    assert [to_rgb(one.get_facecolor()) for one in swatches] == [to_rgb(COLOURS[s]) for s in "SCI"]


@given(st.lists(st.text("SECIRVQab$", min_size=1, max_size=2), unique=True, max_size=12))
def test_states_differ_in_colour_whatever_their_order(states):
    colours = ek.display.state_colours(states)
    assert len(set(colours.values())) == len(states)
    assert colours == ek.display.state_colours(reversed(states))


def pairs(text):
    return [(a.strip("-") or None, b.strip("-") or None, f"rate {a}{b}") for a, b in text.split()]


@pytest.mark.parametrize(
    "arrows",
    [
        "SI IS",
        "SC CI IS",
        "SE EI IR SV IQ QR RS",
        "SA SB AR BR",
        "01 10 12 21",
        "-S SI SI IS I- II",
    ],
)
def test_a_diagram_has_every_part_and_no_text_on_other_text(ax, arrows):
    arrows = pairs(arrows)
    ek.display.diagram(arrows, ax).figure.canvas.draw()
    states = {end for arrow in arrows for end in arrow[:2]} - {None}
    assert sorted(t.get_text() for t in ax.texts) == sorted([*states, *(a[2] for a in arrows)])
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    centres = {t.get_text(): t.get_position() for t in ax.texts if t.get_text() in states}

    def nearest(point):
        return min(centres, key=lambda state: np.linalg.norm(point - centres[state]))

    drawn = [tuple(map(nearest, line.get_xydata()[[0, -1]])) for line in ax.lines]
    assert sorted(drawn) == sorted((a or b, b or a) for a, b, _ in arrows)


@pytest.mark.parametrize(
    "arrows", [[], [("S", "I")], [(None, None, "x")], "SI", pairs("SI " * 201)]
)
def test_a_bad_diagram_is_refused(arrows):
    with pytest.raises((TypeError, ValueError), match="arrow"):
        ek.display.diagram(arrows)


def test_no_node_hides_another_and_labels_fit(ax):
    ek.plot(ek.graphs.barabasi_albert(50, 3, seed=1), ax, labels=True).figure.canvas.draw()
    nodes = ax.collections[1]
    centres = ax.transData.transform(nodes.get_offsets())
    radii = np.sqrt(nodes.get_sizes()) / 2 * ax.figure.dpi / 72
    for a, b in combinations(range(50), 2):
        assert np.linalg.norm(centres[a] - centres[b]) > radii[a] + radii[b]
    assert all(t.get_window_extent().width < 2 * r for t, r in zip(ax.texts, radii, strict=True))


def test_a_figure_is_described_in_words(ax, runs):
    ek.plot(runs, ax, states="I", band=None, title="Two\nlines", xlim=(-1, 4), ylim=(9, 10))
    assert describe(ax.figure) == (
        "Two lines. Plot of number of walkers (mean of 12 runs) (9 to 10) against time (0 to 4). "
        "Shown: infectious (I)."
    )
    assert "C to I (τ)" in describe(ek.plot(runs.model).figure)


def test_a_description_borrows_a_shared_label_and_shows_no_rounding_error(ax):
    left, right = ek.display.grid(1, 2, ax, sharey=True)
    left.set(ylabel="cases")
    right.plot([1, 2], [-9, -2e-15])
    right.set(xlabel="day")
    assert describe(right.figure).endswith("Plot of cases (-9 to 0) against day (1 to 2).")


def test_a_graph_is_drawn_by_label(ax):
    places = {"a": (0, 0), "$b": (1, 2), "c": (3, 1)}
    ek.plot(nx.path_graph(places), ax, states={"c": "I"}, positions=places, labels=True)
    ax.figure.canvas.draw()
    edges, healthy, infected = ax.collections
    assert len(edges.get_segments()) == 2 and len(healthy.get_offsets()) == 2
    assert infected.get_offsets().tolist() == [[3, 1]]


@pytest.mark.parametrize(
    "graph",
    [ek.graphs.complete(1), ek.graphs.torus(4), ek.graphs.star(9), ek.graphs.erdos_renyi(5, 0)],
)
def test_every_node_gets_a_place_of_its_own(ax, graph):
    points = ek.plot(graph, ax).collections[1].get_offsets()
    assert len(np.unique(points.round(6), axis=0)) == graph.n_nodes


def test_refusals_leave_no_figure(runs):
    plt.close("all")
    for thing, options, words in [
        (ek.graphs.complete(1_000_000), {}, "at most 1,000 nodes"),
        (ek.graphs.ring(3), {"states": "SI"}, "each of 3 nodes"),
        (runs, {"states": "R"}, "states must be"),
        (runs, {"band": "ci"}, "band must be"),
        (runs, {"level": 95}, "level must be"),
        (runs, {"figsize": (3, 3)}, "no option 'figsize'.*it takes states"),
        (runs.model, {"color": "red"}, "no option 'color'"),
        ([1, 2], {}, "a model, Runs, a Sweep or a graph"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            ek.plot(thing, **options)
    assert not plt.get_fignums()


def test_error_bars_keep_an_uneven_interval(ax):
    share = ek.stats.proportion(1, 10)
    ek.display.error_bars(ax, [3], [share])
    assert np.allclose(ax.containers[0][2][0].get_segments(), [[[3, share.low], [3, share.high]]])
    with pytest.raises(ValueError, match="column 'low'"):
        ek.display.error_bars(ax, [3], pd.DataFrame({"mean": [1]}))


def test_a_survival_curve_allows_for_censoring_and_keeps_a_long_tail(ax):
    ek.display.survival_curve(ax, [1, 2, 3, 4], [False, True, False, True])
    assert ax.lines[0].get_ydata() == pytest.approx([1, 0.75, 0.75, 0.375, 0.375])
    ek.display.survival_curve(ax, np.arange(1, 10_001))
    times, shares = ax.lines[1].get_data()
    assert len(times) <= 2000 and list(times[-3:]) == [9998, 9999, 10_000]
    assert np.allclose(shares, 1 - times / 10_000)


def test_the_animation_shows_the_log():
    # Nobody moves or is infected, so the one case turns from I's colour to S's.
    model = ek.Walkers(ek.graphs.ring(4), 3, contagion=0, walk_rate=0)
    film = ek.display.animate(model.simulate(100, seed=1, log=True), frames=5)
    assert film.data.query("walker == 0").state.tolist() == list("IIIIS")
    image = Image.open(io.BytesIO(film._repr_png_()))
    assert image.n_frames == 5 and repr(film) == "<Animation of 3 walkers>"
    infected_pixels = []
    for frame in (0, 4):
        image.seek(frame)
        graph_side = np.asarray(image.convert("RGB"))[:, : image.width // 3 + 60] / 255
        infected_pixels.append((np.abs(graph_side - to_rgb(COLOURS["I"])).max(axis=2) < 0.1).sum())
    assert infected_pixels[0] > 20 and infected_pixels[1] == 0


def test_a_declared_epidemic_is_drawn_in_its_own_states(ax):
    rules = [ek.Contact("well", "$ick", by="$ick", rate=1), ek.Change("$ick", "Q", wait=50)]
    model = ek.Epidemic(ek.graphs.from_edges([("a", "b"), ("b", "c")]), rules)
    runs = model.simulate(100, seed=1, infected=["a"], log=True)
    ek.plot(runs, ax, states="$ick").figure.canvas.draw()
    assert legend(ax) == [r"\$ick (infectious)"]

    film = ek.display.animate(runs, frames=3)
    assert film.data.query("node == 'c'").state.tolist() == ["well", "$ick", "Q"]
    image, colours = Image.open(io.BytesIO(film.png)), ek.display.state_colours(model.states)
    for frame, expected in enumerate([{"well", "$ick"}, {"$ick"}, {"Q"}]):
        image.seek(frame)
        side = np.asarray(image.convert("RGB"))[:, : image.width // 3 + 60] / 255
        seen = {s for s, c in colours.items() if np.isclose(side, to_rgb(c)).all(axis=2).sum() > 20}
        assert seen == expected


def test_the_animation_refuses_what_it_cannot_show(runs):
    for options in ({"frames": 1000}, {"until": 6}, {"run": 12}):
        with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
            ek.display.animate(runs, **options)
    with pytest.raises(ValueError, match="log=True"):
        ek.display.animate(runs.model.simulate(1))
