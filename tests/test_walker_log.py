import pickle
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epikit as ek

GRAPHS = [
    ek.graphs.complete(1),
    ek.graphs.complete(4),
    ek.graphs.star(5),
    ek.graphs.from_edges([("home", "bus"), ("bus", "NA")]),
    ek.graphs.star(4).without([0]),
]
KINDS = {
    ("walk", "I"): "I arrives",
    ("onset", "I"): "C turns I",
    ("walk", "S"): "S arrives",
    ("recovery", "S"): "I recovers",
}


@st.composite
def logged_runs(draw):
    states = draw(st.text("SCI", min_size=1, max_size=9))
    model = ek.Walkers(
        draw(st.sampled_from(GRAPHS)),
        len(states),
        contagion=draw(st.sampled_from([0.5, 1, 0])),
        walk_rate=draw(st.sampled_from([1, 3, 0])),
        exposure_rate=draw(st.sampled_from([0, 0.7])),
        susceptibility=draw(st.sampled_from([1, 0.6])),
    )
    seed = draw(st.integers(0, 1000))
    return model.simulate(6, runs=3, seed=seed, start_states=states, points=7, log=True)


def measures(log):
    waits = [log.holding_times(event) for event in ("walk", "onset", "recovery", "contraction")]
    return [
        *(log.events(), log.history(0), log.counts(), log.time_in_states(), log.snapshots(0)),
        *(log.infections(), log.encounters(), log.time_at_counts(), log.vertex_shares(), *waits),
    ]


def assert_mean(samples, exact):
    found = ek.stats.estimate(samples)
    assert abs(found.mean - exact) < 4 * found.se


def by_run(values, table, runs):
    return values.groupby(table["run"]).sum().reindex(range(len(runs)), fill_value=0).to_numpy()


@given(logged_runs())
def test_measures_add_up_to_the_table(runs):
    log, table, size = runs.log, runs.table, runs.model.walkers
    events, counts, in_states = log.events(), log.counts(), log.time_in_states()
    shares, at_counts, met = log.vertex_shares(), log.time_at_counts(), log.encounters()
    assert (by_run(events["event"] != "start", events, runs) == table["events"]).all()
    assert (by_run(shares["infections"], shares, runs) == table["infections"]).all()
    exposures = by_run(events["event"] == "exposure", events, runs)
    assert (by_run(met["infections"], met, runs) + exposures == table["infections"]).all()
    assert np.allclose(by_run(shares["share"], shares, runs), table["infections"] > 0)
    assert np.allclose(by_run(counts["duration"], counts, runs), table["duration"])
    assert (counts.groupby("run")["I"].last() == table["final_infected"]).all()
    assert (counts[["S", "C", "I"]].sum(axis=1) == size).all()
    assert not counts.duplicated(["run", "time"]).any()
    for state, event, column in ("I", "recovery", "prevalence"), ("C", "onset", "contracted_share"):
        area = table[column] * size * runs.horizon
        waits, held = log.holding_times(event), at_counts[at_counts["state"] == state]
        assert np.allclose(by_run(counts[state] * counts["duration"], counts, runs), area)
        assert np.allclose(by_run(in_states[state], in_states, runs), area)
        assert np.allclose(by_run(waits["duration"], waits, runs), area)
        assert np.allclose(by_run(held["count"] * held["time"], held, runs), area)
        assert np.allclose(by_run(held["share"], held, runs), table["duration"] > 0)
        assert (~waits["censored"]).sum() == (events["event"] == event).sum()
    stays, healthy = log.holding_times("walk"), log.holding_times("contraction")
    assert np.allclose(by_run(stays["duration"], stays, runs), size * table["duration"])
    assert np.isclose(healthy["duration"].sum(), in_states["S"].sum())
    assert (by_run(~healthy["censored"], healthy, runs) == table["infections"]).all()


@given(logged_runs())
def test_counts_and_snapshots_give_the_curves(runs):
    curves = runs.curves[runs.curves["run"] == 2].reset_index(drop=True)
    from_counts = pd.merge_asof(curves[["time"]], runs.log.counts().query("run == 2"), on="time")
    seen = runs.log.snapshots(curves["time"], run=2)
    for state in "SCI":
        assert list(from_counts[state]) == list(curves[state])
        assert list((seen["state"] == state).groupby(seen["time"]).sum()) == list(curves[state])


@given(logged_runs())
def test_a_plain_replay_finds_the_same_encounters_and_possible_sources(runs):
    now, encounters, infections = {}, [], []
    for row in runs.log.events().itertuples():
        now[row.walker] = row.vertex, row.state
        if row.event in ("contraction", "exposure"):
            assert now[row.source] == (row.vertex, "I")
            cause = "exposure"
            if row.event == "contraction":
                encounters[-1][-1] += 1
                _, time, cause, mover, *_ = encounters[-1]
                assert time == row.time
                assert mover == (row.source if cause in ("I arrives", "C turns I") else row.walker)
            infections.append([row.run, row.time, row.source, row.walker, row.vertex, cause])
            continue
        assert row.source is pd.NA
        kind = KINDS.get((row.event, row.state))
        trials = Counter(now.values())[row.vertex, "S" if row.state == "I" else "I"]
        if kind and trials:
            encounters.append([row.run, row.time, kind, row.walker, row.vertex, trials, 0])
    assert runs.log.encounters().to_numpy().tolist() == encounters
    assert runs.log.infections().to_numpy().tolist() == infections


def test_history_and_one_run_are_parts_of_the_events():
    log = ek.Walkers(GRAPHS[3], 6).simulate(9, runs=3, seed=1, infected=3, log=True).log
    events = log.events()
    assert log.history(4).equals(events[events["walker"] == 4].reset_index(drop=True))
    assert log.events(1).equals(events[events["run"] == 1].reset_index(drop=True))
    own = log.history(0).query("run == 0").drop_duplicates("time", keep="last")
    seen = log.snapshots(own["time"]).query("walker == 0")
    assert list(seen["vertex"]) == list(own["vertex"])
    assert repr(log) == f"<walker log: {len(events):,} rows from 3 runs>"


def test_two_walkers_on_one_vertex_meet_a_geometric_number_of_times():
    # Each encounter is one trial, and the first failure ends the outbreak.
    model = ek.Walkers(GRAPHS[0], 2, contagion=0.6, onset_rate=3, recovery_rate=0.5)
    runs = model.simulate(1e4, runs=2000, seed=1, start_states="CS", log=True)
    met, in_states = runs.log.encounters(), runs.log.time_in_states()
    assert_mean(by_run(met["trials"], met, runs), 1 / 0.4)
    assert_mean(by_run(met["infections"], met, runs), 0.6 / 0.4)
    assert_mean(by_run(in_states["I"], in_states, runs), 1 / 0.4 / 0.5)
    assert_mean(by_run(in_states["C"], in_states, runs), 1 / 0.4 / 3)


def test_without_contagion_k_infected_last_one_over_k_recovery_rates():
    model = ek.Walkers(GRAPHS[1], 4, contagion=0, recovery_rate=2)
    table = model.simulate(100, runs=1500, seed=2, infected=4, log=True).log.time_at_counts()
    for count in range(1, 5):
        assert_mean(table.query(f"state == 'I' and count == {count}")["time"], 1 / (2 * count))


def test_each_infected_walker_present_is_as_likely_to_be_the_source():
    model = ek.Walkers(GRAPHS[0], 4, contagion=0, recovery_rate=0, exposure_rate=1)
    found = model.simulate(50, runs=1500, seed=3, infected=3, log=True).log.infections()
    for source in range(3):
        assert_mean(found["source"] == source, 1 / 3)


def test_infections_fall_evenly_on_like_vertices_and_never_where_p_is_zero():
    model = ek.Walkers(GRAPHS[1], 20, contagion=[0.5, 0.5, 0.5, 0])
    shares = model.simulate(40, runs=100, seed=4, infected=20, log=True).log.vertex_shares()
    by_vertex = shares.pivot(index="run", columns="vertex", values="share").fillna(0)
    assert list(by_vertex) == [0, 1, 2]
    for vertex in by_vertex:
        assert_mean(by_vertex[vertex], 1 / 3)


def test_cut_waits_are_marked_and_dropping_them_is_biased_by_the_known_amount():
    model = ek.Walkers(GRAPHS[1], 20_000, contagion=0)
    waits = model.simulate(1, seed=5, infected=20_000, log=True).log.holding_times("recovery")
    assert_mean(waits["censored"], np.exp(-1))
    assert (waits.loc[waits["censored"], "duration"] == 1).all()
    assert_mean(waits.loc[~waits["censored"], "duration"], 1 - 1 / (np.e - 1))


def test_measures_depend_on_the_seed_alone():
    model = ek.Walkers(GRAPHS[2], 12)
    few = model.simulate(20, runs=2, seed=6, infected=6, workers=1, log=True).log
    many = model.simulate(20, runs=5, seed=6, infected=6, warmup=5, log=True).log
    edited = many.events()
    edited.loc[:, "time"] = -1.0
    for small, large in zip(measures(few), measures(pickle.loads(pickle.dumps(many))), strict=True):
        assert small.equals(large[large["run"] < 2])


def test_empty_cases_keep_their_columns_and_types():
    def log(infected, contagion=1):
        model = ek.Walkers(GRAPHS[3], 9, contagion=contagion)
        return model.simulate(20, runs=2, seed=7, infected=infected, log=True).log

    nobody = measures(log(0))
    for empty, full in zip(nobody, measures(log(4)), strict=True):
        assert empty.dtypes.equals(full.dtypes)
    assert all(table.empty for table in nobody[5:])
    harmless = log(4, contagion=0)
    assert harmless.infections().empty and harmless.vertex_shares().empty
    assert harmless.encounters()["infections"].max() == 0


@pytest.mark.parametrize("labels", [[(0, 0), (0, 1)], [1, 2.5], ["a", 7], [10**30, 5]])
def test_labels_come_back_as_they_were_given(labels):
    model = ek.Walkers(nx.path_graph(labels), 2)
    log = model.simulate(1, seed=8, start_vertices=labels, log=True).log
    assert repr(log.snapshots(0)["vertex"].tolist()) == repr(labels)


@pytest.mark.parametrize(
    ("method", "value", "name"),
    [
        ("events", 2, "run"),
        ("events", -1, "run"),
        ("history", 3, "walker"),
        ("history", "0", "walker"),
        ("holding_times", "recover", "event"),
        ("snapshots", [1, np.nan], "times"),
        ("snapshots", -1, "times"),
        ("snapshots", 5.5, "times"),
        ("snapshots", "soon", "times"),
        ("snapshots", np.broadcast_to(1.0, 7_000_000), "times"),
    ],
)
def test_bad_arguments_are_named(method, value, name):
    log = ek.Walkers(GRAPHS[1], 3).simulate(5, runs=2, seed=9, log=True).log
    with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
        getattr(log, method)(value)
