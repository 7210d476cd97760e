"""One run of a study, and the numbers that are kept of it."""

import importlib
import time
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from scakit.auctions import ALGORITHMS, SCAS, Schedule, polish
from scakit.auctions.api import solve_quietly
from scakit.auctions.baselines.greedy import cheapest_greedy
from scakit.auctions.distributed.changing import changing_mission, paper_team
from scakit.auctions.distributed.tournaments import DistributedRun, distributed_auction, efficiency
from scakit.auctions.polishing import wants_polish
from scakit.errors import InputError, one_of
from scakit.problem import Plan, Scenario
from scakit.study.design import Case, Method

Measures = dict[str, Any]
FROM_GREEDY = (*SCAS, "occsa", "ocsm")
COUNTS = ("steps", "cycles", "bids", "messages")


class Instance:
    """A scenario, with the work that all runs on it share."""

    def __init__(self, case: Case, seed: int) -> None:
        self.seed = seed
        self.scenario = case.scenario(seed)

    @cached_property
    def greedy(self) -> tuple[Plan, float]:
        """The best greedy auction's plan, and the CPU time that it took to find."""
        started = time.thread_time()
        return cheapest_greedy(self.scenario)[1], time.thread_time() - started


def measure(instance: Instance, method: Method, seed: int) -> Measures:
    """Run a method. `seconds` is the CPU time of the run alone, without the polish."""
    if method.algorithm in OTHERS:
        return OTHERS[method.algorithm](instance, seed, **method.options)
    (greedy, greedy_seconds), options = instance.greedy, dict(method.options)
    if callable(options.get("bid")):  # the yardstick must be in the bid's own units
        greedy = cheapest_greedy(instance.scenario, options["bid"])[1]
    polished = wants_polish(options.pop("polish", False), options.get("bid"))
    started = time.thread_time()
    if method.algorithm in FROM_GREEDY and not options.keys() & {"start", "bid"}:
        options["start"], started = greedy, started - greedy_seconds  # what it would find for itself
    result = solve_quietly(instance.scenario, method.algorithm, seed=seed, **options)
    seconds = time.thread_time() - started
    found: Measures = {"cost": result.cost, "greedy_cost": greedy.cost}
    if polished:
        found["polished_cost"] = polish(result).cost
    found |= {name: int(getattr(result, name)) for name in COUNTS}
    found |= {"acceptance_rate": result.acceptance_rate, "mean_component_size": result.mean_component_size}
    largest = max(np.flatnonzero(result.component_sizes), default=0)
    return found | {"largest_component": int(largest), "seconds": seconds}


def rehearse(method: Method) -> None:
    """Check a method's options and load its machine code, so that no run is timed with that wait in it."""
    one_of("algorithm", method.algorithm, [*ALGORITHMS, *OTHERS])
    importlib.import_module("scipy.spatial")  # only a large map would load it
    tiny = Instance(Case.of({"num_tasks": 6, "num_robots": 2}), 0)
    if method.algorithm in ALGORITHMS:
        options = {name: value for name, value in method.options.items() if name not in ("start", "bid")}
        measure(tiny, Method(method.algorithm, options | {"max_steps": 2}, {}), 0)
    elif method.algorithm != "bound":
        rehearse(Method("sw2", {}, {}))


def lower_bound(scenario: Scenario) -> float:
    """A cost that no plan can beat.

    Routes join every task to a start, so together they are no shorter than the least forest that does.
    """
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


def _distributed(instance: Instance, seed: int, network: Any = "scale_free", **options: Any) -> Measures:
    start = partial(distributed_auction, instance.scenario, network, seed=seed, progress=False)
    return _tournaments(start, **options)


def _changing(instance: Instance, seed: int, **options: Any) -> Measures:
    """Fig. 5's mission. Its tasks and its dice both come from the scenario's seed."""
    num_tasks = instance.scenario.num_tasks
    if instance.scenario != paper_team(num_tasks, instance.seed):
        raise InputError("changing_mission is defined for the paper's team of 11 robots alone.")
    return _tournaments(partial(changing_mission, instance.seed, num_tasks=num_tasks), **options)


def _tournaments(
    start: Callable[..., DistributedRun], reference: Schedule | None = None, **options: Any
) -> Measures:
    """`reference` is a schedule for one more central run, against which the last cost is measured too."""
    started = time.thread_time()
    run = start(**options)
    seconds = time.thread_time() - started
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
