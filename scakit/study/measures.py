"""One run of a study, and the numbers that are kept of it."""

import importlib
import time
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from scakit.auctions import ALGORITHMS, Result, Schedule, find_algorithm, polish
from scakit.auctions.api import solve_quietly
from scakit.auctions.baselines.starts import starting_plan
from scakit.auctions.distributed.changing import changing_mission, paper_team
from scakit.auctions.distributed.tournaments import DistributedRun, distributed_auction, efficiency
from scakit.auctions.polishing import wants_polish
from scakit.compiled import clock
from scakit.errors import InputError, flag, one_of
from scakit.problem import Plan, Scenario
from scakit.study.design import Case, Method

Measures = dict[str, Any]
COUNTS = ("steps", "cycles", "bids", "messages")
HISTORY_SHARES = np.geomspace(1e-3, 1, 19)  # of a run's steps, at which `history` notes its best cost


def cpu_clock() -> float:
    """This thread's CPU time. Where that ticks too coarsely to time a run, as on Windows, the wall clock."""
    return time.thread_time() if _ticks_finely(time.thread_time) else clock()


@cache
def _ticks_finely(read: Callable[[], float]) -> bool:
    ticks = []
    for _ in range(3):
        before = read()
        while (now := read()) == before:
            pass
        ticks.append(now - before)
    return min(ticks) < 1e-4


class Instance:
    """A scenario, with the work that all runs on it share."""

    def __init__(self, case: Case, seed: int) -> None:
        self.seed = seed
        self.scenario = case.scenario(seed)

    @cached_property
    def greedy(self) -> tuple[Plan, float]:
        """The best greedy auction's plan, which is the yardstick, and the CPU time that it took to find.

        Under rules that no greedy auction meets, it is the plan that an SCA or else `reauction` starts from.
        """
        started = cpu_clock()
        try:
            plan = starting_plan(self.scenario, None)
        except InputError:
            plan = solve_quietly(self.scenario, "reauction", max_steps=0)
        return plan, cpu_clock() - started


def measure(instance: Instance, method: Method, seed: int) -> Measures:
    """Run a method. `seconds` is the CPU time of the run alone, without the polish."""
    if isinstance(method.algorithm, str) and method.algorithm in OTHERS:
        return OTHERS[method.algorithm](instance, seed, **method.options)
    algorithm, scenario, options = find_algorithm(method.algorithm), instance.scenario, dict(method.options)
    greedy, greedy_seconds = instance.greedy
    if callable(options.get("bid")):  # the yardstick must be in the bid's own units
        greedy = starting_plan(scenario, None, options["bid"])
    polished = wants_polish(options.pop("polish", False), options.get("bid"))
    with_history = flag("history", options.pop("history", False))
    now = cpu_clock if options.get("jobs") in (None, 1) else time.process_time
    started = now()
    if algorithm.from_greedy and not options.keys() & {"start", "bid"} and not scenario.rules:
        options["start"], started = greedy, started - greedy_seconds  # what it would find for itself
    result = solve_quietly(scenario, algorithm, seed=seed, **options)
    seconds = now() - started
    found: Measures = {"cost": result.cost, "greedy_cost": greedy.cost}
    if polished:  # the polish takes each route on its own, which could break `before`
        found["polished_cost"] = result.cost if scenario.before else polish(result).cost
    found |= {name: int(getattr(result, name)) for name in COUNTS}
    found |= {"acceptance_rate": result.acceptance_rate, "mean_component_size": result.mean_component_size}
    largest = max(np.flatnonzero(result.component_sizes), default=0)
    found |= {"largest_component": int(largest), "seconds": seconds}
    return found | (_history(result, seconds) if with_history else {})


def _history(result: Result, seconds: float) -> Measures:
    """The best cost at each of `HISTORY_SHARES`, and the CPU time by then. With no steps, just the end."""
    history, count = result.history, len(HISTORY_SHARES)
    if history is None or not len(history.steps):
        return {"best_costs": [result.cost] * count, "best_seconds": [seconds] * count}
    rows = np.searchsorted(history.steps, HISTORY_SHARES * history.steps[-1])
    times = history.seconds[rows] * seconds / history.seconds[-1]
    return {"best_costs": history.best_costs[rows].tolist(), "best_seconds": times.tolist()}


def warm_up(method: Method) -> None:
    """Check a method's options and load its machine code, so that no run is timed with that wait in it."""
    importlib.import_module("scipy.spatial")  # only a large map would load it
    tiny = Instance(Case.of({"num_tasks": 6, "num_robots": 2}), 0)
    if "algorithm" in method.own_code:  # the user's function meets only the user's scenarios
        return warm_up(Method.of({"algorithm": "pa", "polish": method.options.get("polish", False)}))
    one_of("algorithm", method.algorithm, [*ALGORITHMS, *OTHERS])
    if method.algorithm in ALGORITHMS:
        left_out = ("start", "network", *method.own_code)  # these fit only the study's own scenarios
        options = {name: value for name, value in method.options.items() if name not in left_out}
        measure(tiny, Method(method.algorithm, options | {"max_steps": 2}, {}), 0)
    elif method.algorithm != "bound":
        warm_up(Method.of(method.options.get("auction", "sw2")))


def lower_bound(scenario: Scenario) -> float:
    """A cost that no plan can beat.

    Routes join every task to a start, so together they are no shorter than the least forest that does.
    """
    if {"terrain", "robot_matrices"} & scenario.rules:
        raise InputError("The lower bound needs distances that all robots share, with no terrain.")
    tasks = np.arange(scenario.num_tasks)

    def reach(point: int) -> np.ndarray:
        return np.minimum(scenario.distances(point, tasks), scenario.distances(tasks, point))

    gaps = np.min([reach(scenario.num_tasks + robot) for robot in range(scenario.num_robots)], axis=0)
    length = 0.0
    while len(tasks):
        nearest = int(gaps.argmin())
        length, joined = length + float(gaps[nearest]), tasks[nearest]
        tasks, gaps = np.delete(tasks, nearest), np.delete(gaps, nearest)
        gaps = np.minimum(gaps, reach(joined))
    return length / float(scenario.speeds.sum() if scenario.objective == "minmax" else scenario.speeds.max())


def _bound(instance: Instance, seed: int, **options: Any) -> Measures:
    for name in options:
        one_of("option of bound", name, [])
    return {"cost": lower_bound(instance.scenario), "greedy_cost": instance.greedy[0].cost}


def _distributed(
    instance: Instance, seed: int, network: Any = "scale_free", auction: Any = "sw2", **options: Any
) -> Measures:
    start = partial(
        distributed_auction, instance.scenario, network, seed=seed, algorithm=auction, progress=False
    )
    yardstick = {} if "bid" in options else {"greedy_cost": instance.greedy[0].cost}
    return _tournaments(start, **options) | yardstick


def _changing(instance: Instance, seed: int, **options: Any) -> Measures:
    """Fig. 5's mission. Its tasks and its random numbers both come from the scenario's seed."""
    num_tasks = instance.scenario.num_tasks
    if instance.scenario != paper_team(num_tasks, instance.seed):
        raise InputError("changing_mission is defined for the paper's team of 11 robots alone.")
    return _tournaments(partial(changing_mission, instance.seed, num_tasks=num_tasks), **options)


def _tournaments(
    start: Callable[..., DistributedRun], reference: Schedule | None = None, **options: Any
) -> Measures:
    """`reference` is a schedule for one more central run, against which the last cost is measured too."""
    started = cpu_clock()
    run = start(**options)
    seconds = cpu_clock() - started
    efficiencies = run.efficiency().tolist()
    found = {"cost": run.cost, "bids": int(run.bids), "messages": int(run.messages)}
    found |= {"efficiency": efficiencies[-1], "efficiencies": efficiencies, "costs": run.costs.tolist()}
    if reference is not None:
        found["reference_efficiency"] = efficiency(run.central(schedule=reference).cost, run.cost)
    return found | {"seconds": seconds}


# What a study can run besides the algorithms of `solve`.
OTHERS: dict[str, Callable[..., Measures]] = {
    "bound": _bound,
    "distributed": _distributed,
    "changing_mission": _changing,
}
