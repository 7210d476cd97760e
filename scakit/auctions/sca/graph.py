"""The adjacency graph and its edge probabilities (Steps 4 and 5), fixed before a run."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scakit import usercode
from scakit.errors import InputError, brief
from scakit.problem import Scenario, checks
from scakit.problem.frozen import read_only
from scakit.problem.neighbours import nearest_tasks, spacing, two_way

INDEX = np.uint32  # unsigned, which spares compiled code the test for Python's negative indices
MAX_P = 0.9  # below 1, so that any two tasks can part
EdgeProbability = Callable[[np.ndarray, int], ArrayLike]  # a user's p_e for (lengths, robot)


class Graph(NamedTuple):
    ends: np.ndarray  # two tasks for each edge
    p: np.ndarray  # p[robot, edge]: the chance that this robot turns the edge on


def no_graph(scenario: Scenario) -> Graph:
    """Without edges every component is one task, as in GSSCA."""
    return Graph(np.empty((0, 2), dtype=INDEX), np.empty((scenario.num_robots, 0)))


def neighbour_graph(
    scenario: Scenario,
    num_neighbours: int,
    edge_strength: float,
    per_robot: bool,
    edge_probability: EdgeProbability | None = None,
) -> Graph:
    """Join each task to its nearest ones, with p_e = min(0.9, edge_strength * spacing / length).

    With `per_robot` (SW²SCA) a robot measures edges in its own travel time, so a slower one, or one that
    must drive round an obstacle, sees them longer. Otherwise (SW¹SCA) all use the auctioneer's table, which
    is the fastest robot's.
    """
    n, k = scenario.num_tasks, scenario.num_robots
    robots = list(range(k)) if per_robot else [int(scenario.speeds.argmax())]
    kinds = {scenario.layers[robot]: robot for robot in robots}  # a robot for each way of travelling
    tasks = np.arange(n)[:, None]
    nearest = np.hstack([nearest_tasks(scenario, num_neighbours, robot) for robot in kinds.values()])
    codes = np.unique(np.minimum(tasks, nearest) * n + np.maximum(tasks, nearest))
    a, b = np.divmod(codes, max(n, 1))
    of_kind = {kind: two_way(scenario, a, b, robot) for kind, robot in kinds.items()}
    lengths = np.array([of_kind[kind] for kind in scenario.layers[robots]])
    if edge_probability is None:
        reach = edge_strength * spacing(scenario) * (scenario.speeds / scenario.speeds.max())[robots, None]
        p = np.minimum(reach / np.maximum(lengths, np.maximum(reach, np.finfo(float).tiny)), MAX_P)
    else:
        p = np.array([own_probabilities(edge_probability, lengths[i], r) for i, r in enumerate(robots)])
    return Graph(np.column_stack([a, b]).astype(INDEX), p if per_robot else np.repeat(p, k, axis=0))


def own_probabilities(function: EdgeProbability, lengths: np.ndarray, robot: int) -> np.ndarray:
    """A user's p_e for edges of these lengths, checked."""
    if not callable(function):
        raise InputError(f"edge_probability must be a function of (lengths, robot), not {brief(function)}.")
    with np.errstate(divide="ignore"):  # tasks on one point have length 0, and the function may cap 1 / 0
        answer = usercode.call(function, read_only(lengths), robot)
    name = f"The edge probability {usercode.name_of(function)}"
    if answer is None:
        raise InputError(f"{name} returned None, not a probability for each length.")
    p = checks.numbers(f"{name}'s answers", answer)
    if p.shape not in ((), lengths.shape):
        raise InputError(f"{name} returned an array of shape {p.shape} for lengths of shape {lengths.shape}.")
    p = np.full(lengths.shape, p)
    is_valid = (p >= 0) & (p < 1)
    if not is_valid.all():
        edge = np.argmin(is_valid)
        raise InputError(
            f"{name} gave {p.flat[edge]:g} for robot {robot} and length {lengths.flat[edge]:g}. "
            "It must lie in [0, 1): an edge that is always on would never let its tasks part."
        )
    return p
