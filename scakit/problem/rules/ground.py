"""What a scenario or a plan on a terrain is refused for, or warned of."""

import warnings

import numpy as np

from scakit.errors import InputError, InputWarning
from scakit.problem.data import ScenarioData
from scakit.problem.display import counted, number
from scakit.problem.limits import MAX_MATRIX_POINTS, MAX_PATH_WORK, MAX_TABLE_ENTRIES


def check_terrain(scenario: ScenarioData, parent: ScenarioData | None) -> None:
    """Refuse what is too large, and warn of places far from free ground, unless `parent` had them too."""
    size, firsts = len(scenario.places), np.unique(scenario.layers, return_index=True)[1]
    most = min(MAX_MATRIX_POINTS, int((MAX_TABLE_ENTRIES / len(firsts)) ** 0.5))
    if size > most:
        raise InputError(f"With this terrain a scenario takes at most {most:,} places, not {size:,}.")
    for robot in firsts:
        if (terrain := scenario.terrains[robot]) is None:
            continue
        if size * len(terrain.nodes) > MAX_PATH_WORK:  # places that share a node count once
            terrain.check_size(terrain.join(scenario.places).nodes)
        gaps = terrain.gaps(scenario.places)
        far = np.flatnonzero(_places_used(scenario, robot) & (gaps > terrain.far))
        if len(far) and parent and terrain in parent.terrains:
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
