"""Each robot's table of distances, and a scenario's rules as the arrays that compiled code reads."""

import hashlib
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from scakit.errors import InputError, InputWarning
from scakit.problem.display import counted, number
from scakit.problem.distances import METRICS, FleetRules, between
from scakit.problem.frozen import read_only, sealed
from scakit.problem.limits import MAX_MATRIX_POINTS, MAX_TABLE_ENTRIES

if TYPE_CHECKING:
    from scakit.problem.data import ScenarioData

TABULATE_UP_TO = 600  # points; past this a table of distances is slower to read than a root is to take
ROUNDING = 1e-12  # a route may be over its max_cost by this share, so that the order of a sum decides nothing


def layers_of(scenario: "ScenarioData") -> np.ndarray:
    """For each robot, the number of its table. Robots that travel alike share one."""
    keys: Any = scenario.terrains
    if scenario.matrix is not None and scenario.matrix.ndim == 3:
        keys = [hashlib.sha256(table).digest() for table in scenario.matrix]
    else:
        keys = map(id, keys)
    numbers: dict[Any, int] = {}
    return read_only([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def matrix_rows(scenario: "ScenarioData") -> np.ndarray:
    """Each point's row in the user's matrix. An end without a row takes that of the place where it lies."""
    assert scenario.matrix is not None
    places, size = scenario.places, scenario.matrix.shape[-1]
    rows = np.arange(len(places))
    for point in rows[size:].tolist():
        same = np.flatnonzero((places[:size] == places[point]).all(axis=1))
        columns = np.delete(scenario.matrix[..., same], same, axis=-2)
        if not len(same) or (columns != columns[..., :1]).any():
            raise InputError(
                f"The matrix does not say how far it is to {scenario.point_labels[point]}. Put each end at "
                f"one task or start, or give it {len(places)} rows and columns: tasks, robots, then ends."
            )
        rows[point] = same[-1]
    return rows


def distance_tables(scenario: "ScenarioData") -> np.ndarray:
    """[layer, from, to], or no distances where a plain map has too many."""
    firsts = np.unique(scenario.layers, return_index=True)[1]
    if (matrix := scenario.matrix) is not None:
        tables = (
            matrix[None] if matrix.ndim == 2 else matrix if len(firsts) == len(matrix) else matrix[firsts]
        )
        rows = matrix_rows(scenario)
        return tables if len(rows) == matrix.shape[-1] else read_only(tables[:, rows[:, None], rows])
    size = len(scenario.points)
    every = np.arange(size if size <= TABULATE_UP_TO or scenario.tabulated else 0)
    tables = np.empty((len(firsts), len(every), len(every)))
    for table, robot in zip(tables, firsts, strict=True):
        if terrain := scenario.terrains[robot]:
            table[:] = terrain.distances(terrain.snap(scenario.places)[0])
        else:
            table[:] = between(scenario.points, METRICS.index(scenario.metric), every[:, None], every)
    return sealed(tables)


def check_terrain(scenario: "ScenarioData", parent: "ScenarioData | None") -> None:
    """Refuse what is too large, and warn of places far from free ground, unless `parent` had them too."""
    size, firsts = len(scenario.places), np.unique(scenario.layers, return_index=True)[1]
    if size > (most := min(MAX_MATRIX_POINTS, int((MAX_TABLE_ENTRIES / len(firsts)) ** 0.5))):
        raise InputError(f"With this terrain a scenario takes at most {most:,} places, not {size:,}.")
    for robot in firsts:
        if (terrain := scenario.terrains[robot]) is None:
            continue
        nodes, gaps = terrain.snap(scenario.places)
        terrain.check_size(nodes)
        users = scenario.layers == scenario.layers[robot]
        used = np.zeros(size, bool)  # a drone may well start, or work, where no rover can go
        used[: scenario.num_tasks] = True if scenario.allowed is None else scenario.allowed[users].any(axis=0)
        used[scenario.num_tasks + np.flatnonzero(users)] = True
        used[scenario.end_points[users & (scenario.end_points >= 0)]] = True
        far = np.flatnonzero(used & (gaps > terrain.far))
        if len(far) and parent and terrain in parent.terrains:
            seen = set(map(tuple, parent.places.tolist()))
            far = far[[tuple(place) not in seen for place in scenario.places[far].tolist()]]
        if len(far):
            worst, others = far[gaps[far].argmax()], len(far) - 1
            warnings.warn(
                f"The terrain's nearest free cell or node is {number(gaps[worst], scenario.unit)} away from "
                f"{scenario.point_labels[worst]}, so robots on the terrain go there instead."
                + (f" The same goes for {counted(others, 'other place')}." if others else ""),
                InputWarning,
                stacklevel=3,
            )


def fleet_rules(scenario: "ScenarioData", tables: np.ndarray) -> FleetRules:
    n = scenario.num_tasks
    alike = not {"allowed", "terrain"} & scenario.rules and np.ndim(scenario.service_times) < 2  # type: ignore[arg-type]
    rows = slice(1 if alike else None)
    first, then = np.array(scenario.before, dtype=np.int64).reshape(-1, 2).T

    def grouped(keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(keys, kind="stable")
        return read_only(np.searchsorted(keys[order], np.arange(n + 1)), np.int64), read_only(values[order])

    return FleetRules(
        tables,
        scenario.layers,
        read_only(np.where(scenario.can_do[rows], scenario.work_times[rows], np.inf)),
        scenario.end_points,
        read_only(scenario.cost_limits * (1 + ROUNDING)),
        scenario.task_limits,
        *grouped(then, first),
        *grouped(first, then),
    )
