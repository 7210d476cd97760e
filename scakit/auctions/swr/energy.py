"""The robots' costs as a run goes on, and the energy E that is annealed.

E is the cost, except while a min-max run cools. The longest route says nothing of the others, so E is then
the soft maximum (Σ v c^m / Σ v)^(1/m) over speeds v and costs c, which nears the maximum as m grows.
"""

import math
from typing import NamedTuple

import numpy as np

from scakit.auctions.swr.routes import FORWARD, LinkedRoutes, link_routes, neighbour, new_length
from scakit.compiled import compilable, inlined
from scakit.problem import Plan
from scakit.problem.costs import work_time
from scakit.problem.distances import Travel

# In place of a power: E is the cost; or it is the total, and the longest route may not grow.
PLAIN, FINISHING = 0, -1
SUMMARY = np.dtype(
    [*[(name, np.float64) for name in ("cost", "total", "energy", "best", "best_total")], ("power", np.int64)]
)
MAX_ERROR_SCALE = 1e4  # a running sum is added up afresh before its rounding can pass about 1e-12 of it


class State(NamedTuple):
    summary: np.ndarray  # one record of SUMMARY
    costs: np.ndarray  # of each robot
    busy: np.ndarray  # the same less the time spent waiting; without `before`, the very same array
    error_scale: np.ndarray  # the sum of the values that each of those has held since it was last added up
    loads: np.ndarray  # each robot's number of tasks
    best: np.ndarray  # each point's next stop in the best plan


def new_state(plan: Plan) -> State:
    """The state at a plan whose legs have yet to be measured, which an infinite error_scale asks for."""
    summary = np.array([(plan.cost, plan.total, plan.cost, plan.cost, plan.total, PLAIN)], SUMMARY)
    costs, loads = np.array(plan.robot_costs), np.array([len(route) for route in plan.routes], np.int64)
    best = link_routes(plan.routes, plan.scenario.num_tasks).stops[:, FORWARD].copy()
    busy = costs.copy() if plan.scenario.before else costs
    return State(summary, costs, busy, np.full(len(costs), np.inf), loads, best)


@compilable
def cost_and_energy(
    speeds: np.ndarray, minmax: bool, costs: np.ndarray, power: int
) -> tuple[float, float, float]:
    """The cost, the total and the energy."""
    longest = total = weighted = weights = 0.0
    for robot in range(len(costs)):
        longest, total = max(longest, costs[robot]), total + costs[robot]
    if not minmax:
        return total, total, total
    if power == FINISHING:
        return longest, total, total
    if power == PLAIN or longest == 0:
        return longest, total, longest
    for robot in range(len(costs)):
        weighted += speeds[robot] * (costs[robot] / longest) ** power
        weights += speeds[robot]
    return longest, total, longest * (weighted / weights) ** (1 / power)


@inlined
def update_energy(travel: Travel, state: State, power: int) -> None:
    summary = state.summary[0]
    summary["cost"], summary["total"], summary["energy"] = cost_and_energy(
        travel.speeds, travel.minmax, state.costs, power
    )
    summary["power"] = power


@inlined
def energy_change(
    travel: Travel, state: State, total_speed: float, r: int, s: int, dr: float, ds: float, most: float
) -> float:
    """ΔE, if the costs of robots r and s change by dr and ds. Where s is r, ds is 0.

    It follows from those two robots alone, unless one has the longest route and that gets shorter. Past
    `most` it may be only a lower bound.
    """
    costs, now, power = state.costs, state.summary[0]["energy"], state.summary[0]["power"]
    if not travel.minmax:
        return dr + ds
    longest = max(costs[r] + dr, costs[s] + ds if s != r else 0.0)
    if power == FINISHING:
        return dr + ds if longest <= state.summary[0]["cost"] else math.inf
    if power == PLAIN or now == 0:
        if longest < now and max(costs[r], costs[s]) < now:
            return 0.0
        if longest < now:  # another robot may now be the last
            for robot in range(len(costs)):
                longest = max(longest, 0.0 if robot in (r, s) else costs[robot])
        return longest - now
    growth = travel.speeds[r] * (((costs[r] + dr) / now) ** power - (costs[r] / now) ** power)
    if s != r:
        growth += travel.speeds[s] * (((costs[s] + ds) / now) ** power - (costs[s] / now) ** power)
    least = now * growth / ((total_speed + growth) * power)
    if growth > 0 and least > most:  # which spares most steps the root
        return least
    return now * (max(0.0, 1 + growth / total_speed) ** (1 / power) - 1)


@inlined
def add_to_cost(
    travel: Travel, routes: LinkedRoutes, state: State, robot: int, change: float, gained: int
) -> None:
    """Enter a change to a route that has been made."""
    state.error_scale[robot] += state.busy[robot] + abs(change)
    state.busy[robot] += change
    state.loads[robot] += gained
    if state.error_scale[robot] > MAX_ERROR_SCALE * state.busy[robot]:
        recompute_cost(travel, routes, state, robot)


@compilable
def recompute_cost(travel: Travel, routes: LinkedRoutes, state: State, robot: int) -> None:
    """Measure a route from end to end."""
    point, length, work = travel.num_tasks + robot, 0.0, 0.0
    while True:
        onward = neighbour(routes, point, FORWARD)
        routes.lengths[point] = new_length(travel, robot, point, onward, FORWARD)
        point, length = onward, length + routes.lengths[point]
        if point >= travel.num_tasks:
            break
        work += work_time(travel, robot, point)
    state.busy[robot], state.error_scale[robot] = length / travel.speeds[robot] + work, 0.0
