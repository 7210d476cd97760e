"""A scenario's terrains: their unit, their size, and the places that lie off them."""

import warnings
from typing import Any

import numpy as np

from scakit.errors import InputError, InputWarning
from scakit.problem.data import ScenarioData
from scakit.problem.display import counted, number
from scakit.problem.distances import ON_THE_GLOBE
from scakit.problem.limits import MAX_MATRIX_POINTS, MAX_PATH_WORK, MAX_TABLE_ENTRIES
from scakit.problem.rules.fields import for_each_robot
from scakit.problem.terrain import Terrain, as_terrain
from scakit.problem.units import METRES, unit_of

Terrains = Terrain | tuple[Terrain | None, ...]  # one for all robots, or one or None for each


def terrain(values: Any, num_robots: int, on_globe: bool) -> Terrains | None:
    """The argument `terrain` of `Scenario`, in the form that is kept."""
    if not isinstance(values, list | tuple):
        return None if values is None else as_terrain(values, on_globe)
    given = for_each_robot("terrain", values, [""] * num_robots)
    made: dict[int, Terrain | None] = {id(None): None}
    for value in given:
        if id(value) not in made:  # equal terrains become one object, so that paths are found once
            new = as_terrain(value, on_globe)
            alike = (old for old in made.values() if old and old == new and old.unit == new.unit)
            made[id(value)] = next(alike, new)
    kept = tuple(made[id(value)] for value in given)
    return kept[0] if all(each is kept[0] for each in kept) else kept


def distinct(given: Terrains | None) -> list[Terrain]:
    """Each terrain once."""
    each = given if isinstance(given, tuple) else [given]
    return list({id(one): one for one in each if one}.values())


def metric_on(given: Terrains, metric: str, matrix: Any) -> str:
    """The metric that goes with the terrain, for maps and for robots that have none."""
    kinds = {each.on_globe for each in distinct(given)}
    if matrix is not None:
        raise InputError("Give a matrix or a terrain, not both: each of them says how far apart places are.")
    if True in kinds and metric == "euclidean":
        metric = "great_circle"
    if kinds != {metric in ON_THE_GLOBE}:
        raise InputError(
            "The places and every terrain must all be in longitude and latitude, or all on a plane. "
            "A grid is on a plane. For a graph in degrees, use load_terrain(path, on_globe=True)."
        )
    return metric


def in_one_unit(given: Terrains, unit: str, on_globe: bool) -> tuple[Terrains, str]:
    """The terrains in the unit of the places, and that unit. Places without one take the terrains'."""
    own = {name for each in distinct(given) for name in (each.unit, each.position_unit) if name}
    target = "m" if on_globe else unit_of(unit)
    if not unit and not on_globe:
        if len(own) > 1:
            remark = f"The terrain mixes {' and '.join(sorted(own))}. Give the places' unit, to convert it."
            warnings.warn(remark, InputWarning, stacklevel=3)
        return given, own.pop() if len(own) == 1 else ""
    if target not in METRES or own <= {target}:
        return given, unit
    if isinstance(given, Terrain):
        return given.in_unit(target), unit
    converted = {id(each): each.in_unit(target) for each in distinct(given)}
    return tuple(converted.get(id(each)) for each in given), unit


def check_terrain(scenario: ScenarioData, parent: ScenarioData | None) -> None:
    """Refuse what is too large, and warn of places far from free ground, unless `parent` had them too."""
    size, firsts = len(scenario.places), np.unique(scenario.layers, return_index=True)[1]
    most = min(MAX_MATRIX_POINTS, int((MAX_TABLE_ENTRIES / len(firsts)) ** 0.5))
    if size > most:
        raise InputError(f"With this terrain a scenario takes at most {most:,} places, not {size:,}.")
    for robot in firsts:
        if (own := scenario.terrains[robot]) is None:
            continue
        if size * len(own.nodes) > MAX_PATH_WORK:  # places that share a node count once
            own.check_size(own.join(scenario.places).nodes)
        gaps = own.gaps(scenario.places)
        far = np.flatnonzero(_places_used(scenario, robot) & (gaps > own.far))
        if len(far) and parent and own in parent.terrains:
            seen = set(map(tuple, parent.places.tolist()))
            far = far[[tuple(place) not in seen for place in scenario.places[far].tolist()]]
        if len(far):
            worst, others = far[gaps[far].argmax()], len(far) - 1
            gap = number(gaps[worst], scenario.unit)
            warnings.warn(
                f"The terrain's nearest free cell or street is {gap} away from "
                f"{scenario.point_labels[worst]}, so robots on the terrain go there instead."
                + (f" The same goes for {counted(others, 'other place')}." if others else ""),
                InputWarning,
                stacklevel=3,
            )


def _places_used(scenario: ScenarioData, robot: int) -> np.ndarray:
    """Where the robots on this one's terrain may go. A drone may well start, or work, where no rover can."""
    users = scenario.layers == scenario.layers[robot]
    used = np.zeros(len(scenario.places), bool)
    used[: scenario.num_tasks] = True if scenario.allowed is None else scenario.allowed[users].any(axis=0)
    used[scenario.num_tasks + np.flatnonzero(users)] = True
    used[scenario.end_points[users & (scenario.end_points >= 0)]] = True
    return used
