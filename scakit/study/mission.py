"""The paper's four steps for designing a mission (Section 5.1), and a measure of concurrent tournaments."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from scakit.auctions import Result, Schedule, find_algorithm, solve
from scakit.auctions.algorithms import Algorithm, AlgorithmLike, check_call
from scakit.auctions.api import solve_quietly
from scakit.auctions.distributed.rules import refuse_before
from scakit.auctions.distributed.tournaments import DistributedRun, distributed_auction
from scakit.errors import InputError, brief, flag, positive, real_number, whole_number
from scakit.problem import NoPlanError, Plan, Scenario
from scakit.problem.display import counted, number
from scakit.problem.limits import MAX_TASKS
from scakit.problem.neighbours import nearest_tasks
from scakit.progress import progress_bar
from scakit.study.metrics import mean_interval

MAX_FLEETS = 1_000
MAX_SIMULATIONS = 10_000
SMALL_FLEET = 4  # robots in the simulations that are solved exactly
NO_PLAN = {"cost": math.inf, "error": math.nan, "finish": math.inf, "latest": math.inf, "margin": math.nan}


class Schedules(NamedTuple):
    """What Step 1 found."""

    slow: Schedule
    fast: Schedule
    table: pd.DataFrame  # a row for each factor and beta tried


def simulated_missions(
    scenario: Scenario, num_scenarios: int = 10, num_tasks: int | None = None, seed: int = 0
) -> list[Scenario]:
    """Missions like this one: its sites drawn at random, each nudged towards or away from a neighbour.

    By default they have as many tasks as it has. Sites of a matrix or a terrain cannot be nudged, so they
    are only drawn. Each keeps its rules.
    """
    refuse_before(scenario, "Mission design")
    n = scenario.num_tasks
    if not n:
        raise InputError("The scenario has no tasks to show what its missions look like.")
    count = n if num_tasks is None else whole_number("num_tasks", num_tasks, 1, MAX_TASKS)
    near = np.column_stack([nearest_tasks(scenario, 5)] if n > 1 else [[0]])
    missions = []
    for index in range(whole_number("num_scenarios", num_scenarios, 1, MAX_SIMULATIONS)):
        rng = np.random.default_rng([whole_number("seed", seed), index])
        sites = np.resize(rng.permutation(n), count)
        mission = scenario.subset(sites, range(scenario.num_robots))
        if not scenario.tabulated:
            gaps = scenario.tasks[near[sites, rng.integers(near.shape[1], size=count)]] - mission.tasks
            gaps = (gaps + 180) % 360 - 180 if scenario.on_globe else gaps
            tasks = mission.tasks + rng.uniform(-0.5, 0.5, (count, 1)) * gaps
            tasks = np.clip(tasks, (-360, -90), (360, 90)) if scenario.on_globe else tasks
            mission = mission.replace(tasks=tasks, task_names=None)
        missions.append(mission)
    return missions


def choose_schedule(
    scenario: Scenario,
    num_scenarios: int = 20,
    num_tasks: int = 12,
    seed: int = 0,
    *,
    factors: Sequence[float] = (0.03, 0.1, 0.3, 1, 3, 10, 100),
    betas: Sequence[float] = (1.001, 1.01),
    algorithm: AlgorithmLike = "sw2",
    progress: bool = True,
    **options: Any,
) -> Schedules:
    """Step 1: try schedules on missions small enough to solve exactly.

    T0 is tried as `factors` times the default, which follows the spacing of the tasks, so that it carries
    over from small missions to the real one. Of the factors whose mean gap to the optimum is within a
    standard error of the least, the one nearest the default wins. The least of `betas` makes the slow
    schedule, and the greatest the fast one.

    The `algorithm` is any that anneals, and the options are those of `solve`. One that takes more steps by
    default than the SCAs do, as `swr` does, has each schedule stretched in that proportion.
    """
    entry = find_algorithm(algorithm)
    if not entry.anneals:
        raise InputError(f"{entry.name} does not anneal, so it has no schedule to choose.")
    factors = [positive("A factor", factor) for factor in factors]
    betas = [Schedule(beta=beta).beta for beta in betas]
    if not factors or not betas:
        raise InputError("Give at least one factor and one beta to try.")
    by_speed = np.argsort(-scenario.speeds, kind="stable")
    robots = by_speed[np.linspace(0, len(by_speed) - 1, min(len(by_speed), SMALL_FLEET)).round().astype(int)]
    rows = []
    missions = simulated_missions(scenario, num_scenarios, num_tasks, seed)
    real = _schedule_maker(scenario, entry)
    with progress_bar("Schedules", flag("progress", progress)) as update:
        for index, mission in enumerate(missions):
            mission = mission.subset(np.flatnonzero(mission.can_do[robots].any(axis=0)), robots)
            with suppress(NoPlanError):  # so few robots may not manage it within their limits
                optimum, small = solve_quietly(mission, "exact").cost, _schedule_maker(mission, entry)
                for factor, beta in itertools.product(factors, betas):
                    result = solve_quietly(
                        mission, entry, seed=seed + index, schedule=small(factor, beta), **options
                    )
                    gaps = [
                        cost / optimum - 1 if optimum else 0.0 for cost in (result.initial_cost, result.cost)
                    ]
                    rows.append((index, factor, beta, result.steps, *gaps))
            update((index + 1) / len(missions), np.nan)
    if not rows:
        raise NoPlanError(
            f"No simulated mission of {counted(num_tasks, 'task')} has a plan for "
            f"{counted(len(robots), 'robot')} within the rules. Try a lower num_tasks."
        )
    runs = pd.DataFrame(rows, columns=["mission", "factor", "beta", "steps", "start_gap", "gap"])
    runs["steps"] = runs.groupby("beta").steps.transform("max")  # missions that lost tasks may take fewer
    groups = runs.drop(columns="mission").groupby(["factor", "beta", "steps"])
    table = groups.mean().assign(error=groups["gap"].sem()).reset_index()
    paired = runs.pivot_table("gap", "mission", "factor")
    excess = paired.sub(paired[paired.mean().idxmin()], axis=0)
    close = excess.columns[excess.mean() <= excess.sem().fillna(0) + 1e-12]
    best = min(close, key=lambda factor: abs(math.log(factor)))
    return Schedules(real(best, min(betas)), real(best, max(betas)), table)


def _schedule_maker(scenario: Scenario, algorithm: Algorithm) -> Callable[[float, float], Schedule]:
    """A function of (factor, beta) that fits a schedule to the algorithm's own temperatures and length."""
    check_call(scenario, algorithm, {})
    usual = Schedule().scaled_to(scenario)
    heat = algorithm.begin(scenario, schedule=Schedule()).schedule.t0 / usual.t0
    stretch = max(1.0, algorithm.begin(scenario).num_steps / usual.num_steps)
    return lambda factor, beta: Schedule(beta=beta ** (1 / stretch)).scaled_to(scenario, factor * heat)


def robot_types(scenario: Scenario) -> dict[float, list[int]]:
    """The robots of each speed, fastest first."""
    speeds = scenario.speeds.tolist()
    return {kind: [r for r, speed in enumerate(speeds) if speed == kind] for kind in sorted({*speeds})[::-1]}


def robot_kinds(scenario: Scenario) -> list[list[int]]:
    """The robots that differ only in where they start and end, fastest first.

    Without rules these are the `robot_types`. Skills, service times, limits and terrain divide them further.
    """
    kinds: dict[tuple, list[int]] = {}
    tables = scenario.can_do, scenario.work_times, scenario.cost_limits, scenario.task_limits, scenario.layers
    for speed, robots in robot_types(scenario).items():
        for robot in robots:
            kinds.setdefault((speed, *(table[robot].tobytes() for table in tables)), []).append(robot)
    return list(kinds.values())


def with_fleet(scenario: Scenario, fleet: Sequence[int]) -> Scenario:
    """The scenario with only the first fleet[i] robots of each of its `robot_kinds`, names kept."""
    kinds = robot_kinds(scenario)
    speeds = [number(scenario.speeds[pool[0]]) for pool in kinds]
    if np.ndim(fleet) != 1 or len(fleet) != len(kinds):
        raise InputError(
            f"A fleet needs a count for each kind of robot, at the speeds {', '.join(speeds)}, "
            f"not {brief(fleet)}."
        )
    robots = []
    for count, speed, pool in zip(fleet, speeds, kinds, strict=True):
        robots += pool[: whole_number(f"The number of robots of speed {speed}", count, 0, len(pool))]
    return scenario.replace(robot_names=scenario.robot_labels).subset(
        range(scenario.num_tasks), sorted(robots)
    )


def fleet_table(
    scenario: Scenario,
    num_scenarios: int = 10,
    num_tasks: int | None = None,
    seed: int = 0,
    *,
    fleets: Sequence[Sequence[int]] | None = None,
    algorithm: AlgorithmLike = "sw2",
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Step 2: the expected cost of each fleet that can be picked from the scenario's robots.

    All fleets meet the same `simulated_missions`. The options are those of `solve`.

    Returns
    -------
    A row for each `fleet` (see `with_fleet`): its number of `robots`, mean `cost` with its standard `error`,
    and the time when its last robot is done, as a mean (`finish`) and at its worst (`latest`). All three
    are infinite for a fleet that failed to find a plan within the rules in any simulation. The 95%
    interval of `finish` reaches `margin` to either side; one simulation leaves that NaN.
    """
    if fleets is None:
        counts = [range(len(pool) + 1) for pool in robot_kinds(scenario)]
        if math.prod(map(len, counts)) - 1 > MAX_FLEETS:
            kinds = counted(len(counts), "different speed") + (" and rules" if scenario.rules else "")
            raise InputError(
                f"{kinds} make more than {MAX_FLEETS:,} fleets. "
                "Round the speeds to a few types, or list some in fleets=."
            )
        fleets = list(itertools.product(*counts))[1:]
    missions = simulated_missions(scenario, num_scenarios, num_tasks, seed)
    rows: list[dict[str, Any]] = []
    with progress_bar("Fleets", flag("progress", progress)) as update:
        for fleet in fleets:
            row = _simulate(fleet, missions, algorithm, seed, options)
            rows.append({"fleet": tuple(fleet), "robots": sum(fleet), **row})
            update(len(rows) / len(fleets), min(row["cost"] for row in rows))
    table = pd.DataFrame(rows, columns=["fleet", "robots", *NO_PLAN])
    return table.sort_values(["robots", "finish"], kind="stable", ignore_index=True)


def _simulate(
    fleet: Sequence[int],
    missions: list[Scenario],
    algorithm: AlgorithmLike,
    seed: int,
    options: dict[str, Any],
) -> dict[str, float]:
    """The figures of one fleet in a `fleet_table`."""
    plans = []
    for index, mission in enumerate(missions):
        try:
            result = solve_quietly(with_fleet(mission, fleet), algorithm, seed=seed + index, **options)
        except NoPlanError:
            return NO_PLAN
        plans.append(result.polished or result)
    costs = pd.Series([plan.cost for plan in plans])
    ends = [max(plan.robot_costs) for plan in plans]
    finish = mean_interval(ends)
    return {
        "cost": costs.mean(),
        "error": costs.sem(),
        "finish": finish.mean,
        "latest": max(ends),
        "margin": finish.high - finish.mean,
    }


def smallest_fleet(table: pd.DataFrame, deadline: float, *, always: bool = False) -> tuple[int, ...]:
    """The fleet of a `fleet_table` that finishes by `deadline` with the fewest robots, and then soonest.

    It must do so on average or, with `always`, in every simulation.
    """
    column = "latest" if flag("always", always) else "finish"
    if table.empty:
        raise InputError("The table has no fleets.")
    if np.isinf(table[column]).all():
        raise NoPlanError(
            "No fleet found a plan within the rules in every simulation: add robots or ease a limit."
        )
    in_time = table[table[column] <= real_number("deadline", deadline, 0)]
    if in_time.empty:
        best = table.loc[table[column].idxmin()]
        raise InputError(
            f"No fleet meets a deadline of {number(deadline)}. The quickest, {best.fleet}, needs "
            f"{number(best[column])}: allow more time or add robots."
        )
    return in_time.sort_values(["robots", column], kind="stable").fleet.iloc[0]


def allocate(
    scenario: Scenario, fleet: Sequence[int] | None = None, algorithm: AlgorithmLike = "sw2", **options: Any
) -> Result:
    """Step 3: allocate the real tasks centrally to the chosen fleet, by default with slow SW²SCA."""
    refuse_before(scenario, "Mission design")
    return solve(scenario if fleet is None else with_fleet(scenario, fleet), algorithm, **options)


def reallocate(
    plan: Plan, network: nx.Graph | str = "radio", tournaments: int | None = None, **options: Any
) -> DistributedRun:
    """Step 4: set out with a plan, and keep it up to date by fast, greedy tournaments.

    Report what happens with the result's events, such as `add_tasks`, and then call its `hold`. The options
    are those of `distributed_auction`. Routes are polished, since those of a good plan beat a bare Prim bid.
    `swr` is not greedy by default: it needs its cooling, and a tournament keeps only a gain in any case.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"reallocate needs a plan, such as the result of allocate, not {brief(plan)}.")
    start = getattr(plan, "polished", None) or plan
    entry = find_algorithm(options.get("algorithm", "sw2"))
    options = {"greedy": entry.takes("greedy") and entry.samples != "routes", "polish": True, **options}
    return distributed_auction(plan.scenario, network, tournaments, start=start, **options)


def rounds_to_converge(
    scenario: Scenario,
    network: nx.Graph | str,
    turns: int = 6,
    within: float = 0.05,
    seed: int = 0,
    **options: Any,
) -> pd.DataFrame:
    """Taking turns against concurrent auctioneers, from one start and with `turns` tournaments a robot.

    A run has converged once its cost is `within` this share of the higher final cost. Returns the
    `rounds`, `tournaments` and `messages` that each took to get there, and its final `cost`.
    """
    count = whole_number("turns", turns, 1) * scenario.num_robots
    runs = {
        label: distributed_auction(scenario, network, count, seed, concurrent=at_once, **options)
        for label, at_once in [("taking turns", False), ("concurrent", True)]
    }
    mark = (1 + real_number("within", within, 0)) * max(run.cost for run in runs.values())
    rows = {}
    for label, run in runs.items():
        held = int(np.argmax(run.costs <= mark))
        rows[label] = run.at(held).rounds, held, run.at(held).messages, run.cost
    return pd.DataFrame.from_dict(rows, "index", columns=["rounds", "tournaments", "messages", "cost"])
