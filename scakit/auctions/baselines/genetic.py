"""`ga`: a genetic algorithm after Prins (2004), with the diversity control of Vidal and others (2012).

A chromosome is one tour of all tasks. Two parents give a child by order crossover, `split` cuts the child
into a route for each robot, and local search improves those. A step makes one child.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.baselines.genetic_routes import Routes, empty_routes, split
from scakit.auctions.baselines.genetic_search import local_search as improve
from scakit.auctions.baselines.starts import ordered_start
from scakit.auctions.deadlines import deadline_after
from scakit.auctions.result import Incumbent
from scakit.errors import flag, whole_number
from scakit.problem import BrokenRuleError, Plan, Scenario, price
from scakit.problem.distances import ranks
from scakit.problem.neighbours import nearest_columns, nearest_tasks
from scakit.problem.prim import lower

DEFAULT_STEPS = 2_000
NUM_NEAR, NUM_NEAR_STARTS = 10, 3  # stops beside which local search tries a task
NUM_ELITE, NUM_CLOSEST = 4, 5  # Vidal's (2022) values
MUTATION_RATE = 0.3


class Individual(NamedTuple):
    cost: float
    total: float  # decides between equal costs
    tour: np.ndarray
    beside: np.ndarray  # [0, task] is the stop before it, and [1, task] the one after


def genetic(
    scenario: Scenario,
    seed: int = 0,
    max_steps: int | None = None,
    time_limit: float | None = None,
    *,
    start: Plan | ArrayLike | None = None,
    local_search: bool = True,
    population: int = 25,
) -> Iterator[float | Incumbent]:
    """Yield the best plan after each child. With only a time limit it goes on until `solve` stops it."""
    size, searching = whole_number("population", population, 2, 200), flag("local_search", local_search)
    n, travel, rng = scenario.num_tasks, scenario.travel, np.random.default_rng(seed)
    deadline = deadline_after(time_limit)
    begun = ordered_start(scenario, start, deadline)
    best = Incumbent(begun, begun.cost)
    yield best
    steps = DEFAULT_STEPS if max_steps is None and time_limit is None else max_steps
    routes, near = empty_routes(n, scenario.num_robots), near_stops(scenario)
    members: list[Individual] = []
    parents: list[Individual] = []  # the fittest first; none while the founders are made
    for step in count(1):
        if not n or (steps is not None and step > steps):
            return
        pair = []
        if parents:
            drawn = rng.integers(len(parents), size=(2, 2))
            pair = [parents[min(two)] for two in drawn]  # each is the fitter of two
            tour = crossover(pair[0].tour, pair[1].tour, rng)
            if rng.random() < MUTATION_RATE:
                mutate(tour, rng)
        else:
            tour = rng.permutation(n) if members else np.array(sum(begun.routes, ()))
        split(travel, tour, routes)
        bids = best.bids + scenario.num_robots
        if searching:  # a task that lies as in a parent has been tried there
            beside = read(scenario, routes).beside
            routes.unsettled[:n] = np.all([(beside != parent.beside).any(axis=0) for parent in pair], axis=0)
            bids += improve(travel, routes, near, rng.permutation(n), deadline)
        members.append(child := read(scenario, routes))
        if len(members) == size * (2 if parents else 1):
            members = survivors(members, size)
            parents = members.copy()
        best = best._replace(steps=step, bids=bids)
        if better(child, best.plan):
            plan = priced(scenario, routes) or best.plan
            if better(plan, best.plan):
                cycles = step if lower(plan.cost, best.plan.cost) else best.cycles
                best = best._replace(plan=plan, cycles=cycles, num_accepted=best.num_accepted + 1)
        if steps:
            yield step / steps
        yield best


def priced(scenario: Scenario, routes: Routes) -> Plan | None:
    """The routes as a plan, unless they break a rule."""
    try:
        return price(scenario, [stops[1:end] for stops, end in zip(routes.stops, routes.ends, strict=True)])
    except BrokenRuleError:
        return None


def better(new: Individual | Plan, old: Plan) -> bool:
    return lower(new.cost, old.cost) or (new.cost <= old.cost and lower(new.total, old.total))


def near_stops(scenario: Scenario) -> np.ndarray:
    """For each task its nearest tasks, and the starts of the robots that would reach it soonest."""
    n = scenario.num_tasks
    times = np.array(
        [scenario.distances(n + r, np.arange(n), r) / speed for r, speed in enumerate(scenario.speeds)]
    )
    starts = n + nearest_columns(scenario, np.where(scenario.can_do, times, np.inf).T, NUM_NEAR_STARTS)
    return np.hstack([nearest_tasks(scenario, NUM_NEAR), starts])


def read(scenario: Scenario, routes: Routes) -> Individual:
    n = scenario.num_tasks
    robots, places = routes.robot[:n], routes.place[:n]
    costs = routes.ahead[np.arange(scenario.num_robots), routes.ends] / scenario.speeds
    tour, total = np.argsort(robots * (n + 1) + places), float(costs.sum())
    beside = np.array([routes.stops[robots, places - 1], routes.stops[robots, places + 1]])
    return Individual(float(costs.max()) if scenario.objective == "minmax" else total, total, tour, beside)


def crossover(mother: np.ndarray, father: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Linear order crossover: a stretch of one tour stays in place, and the rest follow the other's order."""
    i, j = np.sort(rng.integers(len(mother) + 1, size=2))
    free = np.ones(len(mother), np.bool_)
    free[mother[i:j]] = False
    rest = father[free[father]]
    return np.concatenate([rest[:i], mother[i:j], rest[i:]])


def mutate(tour: np.ndarray, rng: np.random.Generator) -> None:
    """Turn a stretch round, or move tasks from one of its ends to the other."""
    i, j = np.sort(rng.integers(len(tour) + 1, size=2))
    if rng.random() < 0.5:
        tour[i:j] = tour[i:j][::-1].copy()
    else:
        tour[i:j] = np.roll(tour[i:j], rng.choice([-3, -2, -1, 1, 2, 3]))


def survivors(members: list[Individual], size: int) -> list[Individual]:
    """Drop copies, and then the least fit, until `size` are left. They come back with the fittest first.

    Fitness adds the rank by cost to the rank by distance from the closest others, so that the population
    stays diverse. The distance of two plans is the number of legs that only the first has.
    """
    # To seven digits, so that rounding breaks no tie.
    costs = np.array([member[:2] for member in members])
    members = [members[i] for i in np.lexsort(ranks(costs.T[::-1], 1 / np.pi / (costs.max() or 1.0)))]
    before, after = np.stack([member.beside for member in members], axis=1)
    apart = np.array([((row != before) & (row != after)).sum(axis=1) for row in after], dtype=float)
    apart += [((row != before) & (row >= len(row))).sum(axis=1) for row in before]  # legs from the starts
    copies = np.tril(apart == 0, -1).any(axis=1)
    np.fill_diagonal(apart, np.inf)
    alive = np.arange(len(members))
    while True:
        closest = np.sort(apart[np.ix_(alive, alive)], axis=1)[:, : min(NUM_CLOSEST, len(alive) - 1)]
        by_distance = np.argsort(np.argsort(-closest.sum(axis=1), kind="stable"))
        unfitness = np.arange(len(alive)) + max(0.0, 1 - NUM_ELITE / len(alive)) * by_distance
        if len(alive) <= size:
            return [members[i] for i in alive[np.argsort(unfitness, kind="stable")]]
        unfitness[copies[alive]] += 2 * len(alive)  # more than any other has, so copies go first
        alive = np.delete(alive, np.argmax(unfitness))
