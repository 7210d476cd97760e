import dataclasses
import itertools
import json
import time
import tracemalloc

import networkx as nx
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import scakit as sk
from scakit import InputError, study
from scakit.auctions import GREEDY
from scakit.auctions.distributed.changing import changing_mission
from scakit.auctions.distributed.networks import PAPER_SPEEDS
from scakit.study import Study, grid, runner, table, workers
from scakit.study.measures import lower_bound

SCENARIOS = grid(num_tasks=[8, 14], num_robots=3)
METHODS = ["ssi", *grid(algorithm=["gibbs", "sw2"], beta=1.05)]


def run(*studies, **options):
    return study.run(*studies, **{"jobs": 1, "progress": False, **options})


@pytest.fixture(scope="module")
def runs():
    return run(Study(SCENARIOS, METHODS, 4))


def test_grid_crosses_lists_and_keeps_tuples_whole():
    assert grid(a=[1, 2], b=(3, 4), c=range(1)) == [
        {"a": 1, "b": (3, 4), "c": 0},
        {"a": 2, "b": (3, 4), "c": 0},
    ]


def test_each_row_is_what_solve_gives_for_its_seeds(runs):
    assert len(runs) == 2 * 3 * 4 == runs["seed"].nunique()
    for row in runs.itertuples():
        scenario = sk.Scenario.random(row.num_tasks, row.num_robots, row.scenario_seed)
        options = {} if row.algorithm == "ssi" else {"schedule": sk.Schedule(beta=row.beta)}
        result = sk.solve(scenario, row.algorithm, seed=row.seed, **options)
        for name in ("cost", "steps", "cycles", "bids", "messages", "acceptance_rate", "mean_component_size"):
            assert getattr(row, name) == getattr(result, name)
        assert row.largest_component == max(len(result.component_sizes) - 1, 0)
        assert row.greedy_cost == min(sk.solve(scenario, name).cost for name in GREEDY)
        assert row.improvement == pytest.approx(1 - row.cost / row.greedy_cost)


def test_so_it_is_for_every_algorithm():
    methods = [{"algorithm": name, "max_steps": 30} for name in sk.ALGORITHMS]
    methods.append({"algorithm": "cbba", "network": nx.path_graph(3), "max_steps": 30})
    for row, method in zip(run(Study(SCENARIOS[0], methods, 1)).itertuples(), methods, strict=True):
        result = sk.solve(sk.Scenario.random(8, 3, row.scenario_seed), seed=row.seed, **method)
        assert (row.cost, row.bids, row.messages) == (result.cost, result.bids, result.messages), method


def test_all_methods_see_the_same_scenarios(runs):
    assert (runs.groupby(["scenario", "replicate"], observed=True)["greedy_cost"].nunique() == 1).all()
    assert runs["greedy_cost"].nunique() == 2 * 4


@pytest.mark.slow
def test_the_table_is_the_same_with_two_workers(runs):
    assert_frame_equal(run(Study(SCENARIOS, METHODS, 4), jobs=2), runs, check_exact=True)


def test_a_run_does_not_depend_on_its_neighbours_or_their_order(runs):
    other = run(Study(SCENARIOS[::-1], ["pa", *METHODS[:0:-1]], 2))
    both = other.merge(runs, on=["scenario", "method", "replicate"])
    assert len(both) == 2 * 2 * 2
    assert both["cost_x"].equals(both["cost_y"]) and both["seed_x"].equals(both["seed_y"])
    assert not set(run(Study(SCENARIOS, "ssi", 4, seed=1))["cost"]) & set(runs["cost"])


def test_summary_gives_mci_for_each_group(runs):
    own = runs[(runs["algorithm"] == "sw2") & (runs["num_tasks"] == 14)]
    row = study.summary(runs, ["algorithm", "num_tasks"]).loc["sw2", 14]
    assert row["mci"] == pytest.approx(own["improvement"].prod() ** (1 / 4))
    assert row["unimproved"] == (own["cost"] == own["greedy_cost"]).sum()
    assert row["cycles"] == own["cycles"].mean() and row["low"] < row["improvement"] < row["high"]


def test_the_polish_is_reported_apart_and_leaves_the_run_alone():
    plain, polished = (run(Study({"num_tasks": 40}, METHODS[2] | more, 3)) for more in ({}, {"polish": True}))
    assert polished["cost"].equals(plain["cost"])
    assert (polished["polished_cost"] < polished["cost"]).all()
    assert (polished["polished_improvement"] > polished["improvement"]).all()


def test_given_scenarios_vary_only_in_their_seeds_and_names_stay_text(tmp_path):
    maps = [sk.Scenario.random(30, 3, seed).replace(name="=1+1") for seed in (0, 1)]
    found = run(Study(maps, METHODS[2], 3), timed=True)
    assert list(found["scenario"].unique()) == ["=1+1", "=1+1 (2)"]
    assert found["greedy_cost"].nunique() == 2 < found["cost"].nunique()
    study.save_table(found, tmp_path / "runs.csv")
    saved = pd.read_csv(tmp_path / "runs.csv", dtype={"cost": str})
    assert saved["scenario"][0] == "'=1+1" and saved["cost"].map(float).equals(found["cost"])
    assert "seconds" in found and "seconds" not in saved


def test_distributed_runs_match_the_functions_behind_them():
    team = {"num_tasks": 30, "speeds": PAPER_SPEEDS, "starts": "circle", "objective": "minmax"}
    methods = [
        {"algorithm": "distributed", "network": "ring", "tournaments": 3},
        {"algorithm": "changing_mission", "ratio": 0.5, "tournaments": 13},
    ]
    found = run(Study(team, methods, 1))
    ring, changing = found.itertuples()
    means = study.summary(found)
    assert list(means["efficiency"]) == [ring.efficiency, changing.efficiency]
    assert list(means["improvement"].notna()) == [True, False]
    assert study.summary(found[1:].dropna(axis=1))["cost"].item() == changing.cost
    scenario = sk.Scenario.random(seed=ring.scenario_seed, **team)
    assert json.loads(ring.costs) == sk.distributed_auction(scenario, "ring", 3, ring.seed).costs.tolist()
    expected = changing_mission(changing.scenario_seed, 0.5, 30, 13).efficiency()
    assert json.loads(changing.efficiencies) == expected.tolist()


@pytest.mark.parametrize("objective", ["minsum", "minmax"])
def test_no_optimum_is_below_the_lower_bound(objective):
    for seed in range(10):
        scenario = sk.Scenario.random(7, seed=seed, speeds=[1 + seed % 2, 1], objective=objective)
        assert 0 < lower_bound(scenario) <= sk.solve(scenario, "exact").cost * (1 + 1e-12)


def test_the_lower_bound_is_the_least_forest():
    assert lower_bound(sk.Scenario([(1, 0), (2, 0), (1, 1), (9, 3)], [(0, 0), (9, 0)])) == 1 + 1 + 1 + 3


def test_stream_yields_the_table_in_parts(runs, monkeypatch):
    monkeypatch.setattr(table, "PART_ROWS", 3)
    parts = list(study.stream(Study(SCENARIOS, METHODS, 4), jobs=1, progress=False))
    assert max(map(len, parts)) == 3
    assert_frame_equal(pd.concat(parts, ignore_index=True), runs)


@pytest.mark.slow
def test_a_stream_ten_times_as_long_keeps_no_more_runs_alive(monkeypatch):
    monkeypatch.setattr(workers, "measure", lambda *_: {"cost": 1.0, "costs": [0.5] * 50})
    monkeypatch.setattr(runner, "MAX_BATCH", 50)
    monkeypatch.setattr(table, "PART_ROWS", 50)

    def peak(count):
        tracemalloc.start()
        try:
            parts = study.stream(Study(sk.Scenario.random(5), "pa", count), jobs=1, progress=False)
            assert sum(map(len, parts)) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(2000) < 2 * peak(200)


@pytest.mark.slow
def test_saving_a_table_ten_times_as_long_takes_no_more_memory(tmp_path):
    def peak(count):
        frame = pd.DataFrame({"cost": [row / 7 for row in range(count)], "method": "x" * 200})
        frame.loc[count - 1] = [None, "=β"]
        tracemalloc.start()
        try:
            study.save_table(frame, tmp_path / "runs.csv")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(60_000) < 2 * peak(6_000)
    lines = (tmp_path / "runs.csv").read_text("utf-8").splitlines()
    assert (len(lines), lines[0], lines[-1]) == (6_001, "\ufeffcost,method", ",'=β")


def test_an_interrupted_run_is_not_kept(monkeypatch, tmp_path):
    solve, design = sk.solve, Study({"num_tasks": 8}, "ssi", 1)
    run(design)
    with monkeypatch.context() as patch:
        stop = lambda *a, **k: dataclasses.replace(solve(*a, **k), stopped="interrupted", cycles=-1)  # noqa: E731
        patch.setattr("scakit.auctions.api.solve", stop)
        with pytest.raises(KeyboardInterrupt):
            run(design, store=tmp_path / "runs")
    assert run(design, store=tmp_path / "runs")["cycles"][0] == 8


def test_progress_says_what_is_reused_and_how_long_is_left(tmp_path, capsys):
    run(Study(SCENARIOS, "pa", 2), store=tmp_path / "runs")
    assert not capsys.readouterr().err
    run(Study(SCENARIOS, "pa", 5), store=tmp_path / "runs", progress=True)
    shown = capsys.readouterr().err
    assert "10 runs, 4 already saved, 6 to do" in shown and "10/10 runs, 00:00 left" in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"num_task": 5}, "pa"), "Did you mean 'num_tasks'"),
        (({"num_tasks": -1}, "pa"), "num_tasks must be at least 0"),
        (("sites.csv", "pa"), "Give a Scenario"),
        (([], "pa"), "at least one scenario"),
        (({}, "sw3"), "Did you mean"),
        (({}, ["pa", "pa"]), "twice"),
        (({}, {"beta": 1.1}), "has 'algorithm'"),
        (({}, {"algorithm": "sw2", "gredy": True}), "Did you mean 'greedy'"),
        (({}, {"algorithm": "sw2", "seed": 1}), "sets each run's seed"),
        (({}, {"algorithm": "sw2", "beta": 1}), "never ends"),
        (({}, {"algorithm": "sw2", "max_steps": -1}), "max_steps"),
        (({}, {"algorithm": "sw2", "beta": 1.1, "schedule": sk.Schedule()}), "not both"),
        (({}, {"algorithm": "sw2", "start": {1}}), "cannot record"),
        (({"num_tasks": 50}, "exact"), "'exact' cannot run on scenario 'num_tasks=50'"),
        (({}, "changing_mission"), "team of 11"),
        (({}, "pa", 0), "num_scenarios must be at least 1"),
        (({}, "pa", 10**12), "num_scenarios must be at most"),
    ],
)
def test_bad_studies_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        run(Study(*arguments))


@pytest.mark.parametrize(
    "options", [{"jobs": 0}, {"jobs": "2"}, {"scheduler": 8786}, {"timed": "no"}, {"store": 3}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        run(Study({"num_tasks": 5}, "pa", 1), **options)


def test_an_oversized_study_is_refused_before_it_is_built():
    unusable = {"no such setting": 1}
    for arguments in (
        ([unusable] * 1000, [unusable] * 1000),
        (itertools.repeat(unusable), "pa"),
        (unusable, "pa", 10**9),
    ):
        with pytest.raises(InputError, match="at most"):
            Study(*arguments)


def test_history_follows_the_best_cost_and_leaves_the_run_alone():
    plain, noted = (
        run(Study({"num_tasks": 30}, ["ssi", {"algorithm": "sw2", **more}], 1), timed=True).iloc[1]
        for more in ({}, {"history": True})
    )
    costs, times = json.loads(noted["best_costs"]), json.loads(noted["best_seconds"])
    assert costs == sorted(costs, reverse=True) and costs[0] > costs[-1] == pytest.approx(plain["cost"])
    assert times == sorted(times) and times[-1] == pytest.approx(noted["seconds"])


def test_runs_are_timed_though_the_cpu_clock_is_as_coarse_as_on_windows(monkeypatch):
    fine = time.thread_time
    monkeypatch.setattr(time, "thread_time", lambda: fine() // 0.015625 * 0.015625)
    seconds = run(Study({"num_tasks": 10}, "pa", 20), timed=True)["seconds"]
    assert (seconds > 0).all() and seconds.nunique() > 10


def test_tables_of_several_studies_pair_or_say_why_not(runs):
    other = run(Study(SCENARIOS, METHODS, 4, seed=1))
    halves = [study.paired(part, "ssi")["mean"] for part in (runs, other)]
    assert list(study.paired(pd.concat([runs, other]), "ssi")["mean"]) == pytest.approx(list(sum(halves) / 2))
    assert_frame_equal(study.paired(pd.concat([runs, runs]), "ssi"), study.paired(runs, "ssi"))
    with pytest.raises(InputError, match="cannot be paired"):
        study.paired(runs.drop(columns="scenario"), "ssi")
