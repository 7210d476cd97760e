"""Fix the chances of a run: where a task is aimed, which move is tried, and which legs turn on."""

import numpy as np

from scakit.auctions.sca.graph import EdgeProbability, own_probabilities
from scakit.auctions.swr.proposals import TAIL_BUDGET, Mix, ProposalTable
from scakit.problem import Scenario
from scakit.problem.neighbours import nearest_columns, nearest_tasks, spacing

NUM_NEAR, MOST_NEAR_STARTS = 8, 2  # robots that share a depot must not crowd the tasks out
MIX = Mix(aim_near=0.95, aim_robot=0.03, reversal=0.5, swap=0.15, tails=0.25)
COARSE_MIX = Mix(aim_near=0.8, aim_robot=0.1, reversal=0.5, swap=0.2, tails=0.3)
EDGE_STRENGTH = 1.2
ALL_PAIRS_UP_TO, MOST_LENGTHS = 100, 10_000  # tasks, and lengths, about which a user's function is asked


def proposal_table(
    scenario: Scenario,
    edge_probability: EdgeProbability | None,
    aiming: bool,
    clusters: bool,
    reversals: bool,
    swaps: bool,
    tails: bool,
) -> ProposalTable:
    near = nearest_points(scenario)
    own = np.empty((0, 0)) if edge_probability is None else tabulate(scenario, near, edge_probability)
    off = {"aim_near": not aiming, "reversal": not reversals, "swap": not swaps, "tails": not tails}
    zeros = {name: 0.0 for name, is_off in off.items() if is_off}
    mix, coarse_mix = MIX._replace(**zeros), COARSE_MIX._replace(**zeros)
    mix = mix._replace(
        aim_robot=mix.aim_robot if aiming else 0.0,
        tails=min(mix.tails, TAIL_BUDGET * scenario.num_robots / max(scenario.num_tasks, 1)),
    )
    reach = EDGE_STRENGTH * spacing(scenario) if clusters else 0.0
    return ProposalTable(mix, coarse_mix, near, reach, own)


def nearest_points(scenario: Scenario) -> np.ndarray:
    """For each task, the nearest other tasks and starts."""
    n, tasks = scenario.num_tasks, nearest_tasks(scenario, NUM_NEAR)
    starts, parts = n + np.arange(scenario.num_robots), []
    for rows in np.array_split(np.arange(n), 1 + n * len(starts) // 10**6):
        robots = nearest_columns(scenario, scenario.distances(starts, rows[:, None]), MOST_NEAR_STARTS)
        points = np.hstack([tasks[rows], starts[robots]])
        chosen = nearest_columns(scenario, scenario.distances(points, rows[:, None]), NUM_NEAR)
        parts.append(np.take_along_axis(points, chosen, axis=1))
    return np.ascontiguousarray(np.concatenate(parts), np.uint32)


def tabulate(scenario: Scenario, near: np.ndarray, function: EdgeProbability) -> np.ndarray:
    """A user's probabilities at lengths that occur on the map, between which the loop interpolates.

    Any two tasks may come to share a leg, but only on a small map can every pair be asked about.
    """
    n, robots = scenario.num_tasks, np.unique(scenario.layers, return_index=True)[1].tolist()
    tasks = np.arange(n)[:, None]
    far = (
        np.tile(tasks.T, (n, 1))
        if n <= ALL_PAIRS_UP_TO
        else np.random.default_rng(0).integers(n, size=(n, 8))
    )
    others = np.hstack([near, far])
    is_leg = (others != tasks) & (others < n)
    lengths = np.unique([scenario.distances(tasks, others, robot)[is_leg] for robot in robots])
    lengths = lengths[np.isfinite(lengths)][:: 1 + len(lengths) // MOST_LENGTHS]
    lengths = lengths if len(lengths) else np.ones(1)
    rows = np.array([own_probabilities(function, lengths, robot) for robot in range(scenario.num_robots)])
    # Shorter and longer legs get the first and the last probability.
    return np.vstack([[-1, *lengths, 2 * lengths[-1] + 1], np.pad(rows, ((0, 0), (1, 1)), "edge")])
