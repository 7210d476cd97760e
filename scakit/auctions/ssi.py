"""The sequential single-item auction (Koenig and others, 2006), with cheapest-insertion bids."""

from collections.abc import Iterator

import numpy as np

from scakit.auctions.outcome import Outcome
from scakit.problem import Scenario, price
from scakit.problem.distances import ranks


def ssi(scenario: Scenario) -> Iterator[float | Outcome]:
    """Each round every robot bids on every open task, and the lowest bid of all wins.

    For min-sum a robot bids what the task would add to its cost; for min-max, its whole cost with the task.
    """
    n, k, per_length = scenario.num_tasks, scenario.num_robots, scenario.travel.per_length
    stops = [[n + robot, n + robot] for robot in range(k)]
    lengths, unsold = np.zeros((k, 1)), np.arange(n)
    pace = (scenario.speeds.max() / scenario.speeds)[:, None]

    def cheapest(robot: int, tasks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least length that each task adds to the route, and the stop after which it does."""
        route = np.array(stops[robot])
        added = detours(scenario, route[:-1, None], tasks, route[1:, None])
        legs = ranks(added, per_length).argmin(axis=0)
        return added[legs, np.arange(len(tasks))], route[legs]

    added, after = map(np.array, zip(*(cheapest(robot, unsold) for robot in range(k)), strict=True))
    while len(unsold):
        bids = added[:, unsold] + (lengths if scenario.objective == "minmax" else 0)
        lot, robot = divmod(int(ranks(bids * pace, per_length).T.argmin()), k)
        task, unsold = int(unsold[lot]), np.delete(unsold, lot)
        place = stops[robot].index(after[robot, task]) + 1
        stops[robot].insert(place, task)
        lengths[robot] += added[robot, task]

        # Only the winner's bids change: one of its legs is gone, and two are new.
        lost = unsold[after[robot, unsold] == stops[robot][place - 1]]
        for a, b in (stops[robot][place - 1 : place + 1], stops[robot][place : place + 2]):
            offer = detours(scenario, np.array(a), unsold, np.array(b))
            better = ranks(offer, per_length) < ranks(added[robot, unsold], per_length)
            added[robot, unsold[better]], after[robot, unsold[better]] = offer[better], a
        added[robot, lost], after[robot, lost] = cheapest(robot, lost)
        yield 1 - len(unsold) / n
    plan = price(scenario, [route[1:-1] for route in stops])
    # Each round: a call to every robot, its best bid back, and the award.
    yield Outcome(plan, steps=n, cycles=n, bids=k * n + n * (n - 1) // 2, messages=(2 * k + 1) * n)


def detours(scenario: Scenario, a: np.ndarray, tasks: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The length that each task adds between stops a and b. An open route's last leg is not driven."""
    driven = (b < scenario.num_tasks) | scenario.closed
    there = scenario.distances(a, tasks)
    added = there + driven * (scenario.distances(tasks, b) - scenario.distances(a, b))
    return np.where(np.abs(added) < 1e-9 * there, 0.0, added)  # a task on the leg adds nothing, not noise
