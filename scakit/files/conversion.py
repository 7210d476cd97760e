"""The one place where a mission's units are reconciled.

Positions, a terrain, a matrix, speeds, work times and limits each have a unit or none. `reconcile` chooses
one unit of distance and one of cost for all of them, and notes whatever it had to assume.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from scakit.errors import brief
from scakit.files.sites import Matrix, Rule, Sites
from scakit.files.source import Reading
from scakit.problem import Scenario, Terrain
from scakit.problem.display import counted
from scakit.problem.distances import EUCLIDEAN, GREAT_CIRCLE, ON_THE_GLOBE, between, embed
from scakit.problem.units import METRES, SECONDS, cost_unit, factor, speed_unit_for

# A way by road is seldom outside these multiples of the straight line.
LEAST_DETOUR, MOST_DETOUR = 0.7, 5.0


@dataclasses.dataclass
class Units:
    """The units that a scenario is held in. Each is "" where it is not known."""

    distance: str  # a time, if the matrix holds times
    holds_times: bool
    speeds: np.ndarray
    speed: str
    cost: str
    reading: Reading

    def arguments(self) -> dict[str, Any]:
        """What `Scenario` takes of these."""
        return {"unit": self.distance, "speeds": self.speeds, "speed_unit": self.speed}

    def time_scale(self, rule: Rule) -> float | None:
        """What takes a rule's times to the unit of cost, or None if they cannot be used."""
        if rule.unit not in ("", self.cost, *SECONDS):
            raise self.reading.error(f"{brief(rule.title)} is in {brief(rule.unit)}, which is not a time.")
        return self._scale(rule, self.cost, "costs are lengths. Give --speeds, with a unit")

    def length_scale(self, rule: Rule) -> float | None:
        """What takes a rule's lengths to the unit of distance, or None if they cannot be used."""
        if self.holds_times:
            self.reading.unused([rule.title], "the matrix holds times")
            return None
        return self._scale(rule, self.distance, f"it does not convert to the map's {brief(self.distance)}")

    def _scale(self, rule: Rule, target: str, why_not: str) -> float | None:
        if not rule.unit:
            if target and rule.default is None:
                self.reading.note(f"{brief(rule.title)} has no unit, so it was read in {target}")
            return 1.0
        scale = factor(rule.unit, target)
        if scale is None:
            self.reading.unused([rule.title], why_not)
        return scale


def reconcile(
    sites: Sites,
    terrains: Sequence[Terrain],
    speeds: Rule | None,
    num_robots: int,
    amounts: Sequence[Rule],
    reading: Reading,
) -> Units:
    """Choose the units. `amounts` are the work times and limits, whose units may fill a gap."""
    length_named = next((rule.unit for rule in amounts if rule.unit in METRES), "")
    time_named = next((rule.unit for rule in amounts if rule.unit in SECONDS), "")
    distance = sites.matrix.unit if sites.matrix else _unit_of_map(sites, terrains, reading)
    holds_times = distance in SECONDS or bool(sites.matrix and sites.matrix.holds_times)
    values, speed = _speeds(speeds, num_robots, holds_times, reading)
    speed_length, per, _ = speed.partition("/")

    if not distance and not holds_times and (per or length_named):
        distance = _likely_unit(sites, speed_length if per else length_named)
        reading.note(f"The {'matrix' if sites.matrix else 'map'} has no unit, so {distance} was assumed")
    if not speed and (values != 1).any() and distance in METRES and time_named:
        speed = speed_unit_for(distance, "")
        reading.note(f"The speeds have no unit, so {speed} was assumed")
    elif per:
        held = speed_unit_for(distance, speed)
        values, speed = values * (factor(speed, held) or 1.0), held

    cost = cost_unit(distance, speed, values)
    if per and not cost:
        cost = speed.partition("/")[2]
        reading.note(
            f"The speeds are in {speed}, so one {distance} of the map was taken for one {speed_length}"
        )
    elif time_named and not cost:
        cost = time_named
        reading.note(f"The travel times have no unit, so {cost} was assumed")
        if sites.matrix and not distance:
            distance = cost
    return Units(distance, holds_times, values, speed, cost, reading)


def _unit_of_map(sites: Sites, terrains: Sequence[Terrain], reading: Reading) -> str:
    """That of the places, or else of the terrain that they lie on. `Scenario` converts terrains to it."""
    unit = "m" if sites.metric == "great_circle" else sites.unit
    for terrain in terrains:
        if terrain.on_globe and sites.metric not in ON_THE_GLOBE:
            if sites.unit in METRES:
                raise reading.error(
                    f"The places are in {sites.unit} on a plane, but the terrain is in degrees."
                )
            unit = "m"  # x and y are degrees, then
        if not unit and terrain.position_unit not in ("", terrain.unit):
            reading.note(f"The places have no unit, so they are in the terrain's {terrain.position_unit}")
        unit = unit or terrain.position_unit or terrain.unit
    if unit and not all(terrain.unit for terrain in terrains):
        reading.note(f"The terrain's lengths have no unit, so {unit} was assumed")
    return unit


def _speeds(given: Rule | None, size: int, holds_times: bool, reading: Reading) -> tuple[np.ndarray, str]:
    """A speed for each robot, and their unit."""
    if given is None:
        return np.ones(size), ""
    values = np.array(list(given.values.values()))
    if len(values) not in (1, size):
        raise reading.error(f"Got {counted(len(values), 'speed')} for {counted(size, 'robot')}.")
    if holds_times and given.unit:
        raise reading.error(
            f"The matrix holds times, so it takes no speed in {given.unit}. Leave speeds out."
        )
    if holds_times and (values != 1).any():
        if not given.title and not np.ptp(values):  # one speed, from the options
            reading.note("The speed was not used, since the matrix already holds times")
            return np.ones(size), ""
        reading.note("The matrix already holds times, so speeds are factors: at speed 2, each time is halved")
    return np.resize(values, size), given.unit


def _likely_unit(sites: Sites, named: str) -> str:
    """The unit that a speed or range names, unless the places show that a matrix cannot be in it."""
    on_globe = sites.metric in ON_THE_GLOBE
    own = "m" if on_globe else sites.unit
    if sites.matrix is None or sites.positions is None or own not in METRES or named not in METRES:
        return named
    points = embed(sites.positions, "great_circle" if on_globe else "euclidean")
    metric, every = GREAT_CIRCLE if on_globe else EUCLIDEAN, np.arange(len(points))
    metres = METRES[own] * between(points, metric, np.zeros_like(every), every)
    if not metres.any():
        return named
    per_metre = np.median(sites.matrix.values[0][metres > 0] / metres[metres > 0])
    fitting = (u for u in (named, own, "m", "km") if LEAST_DETOUR <= per_metre * METRES[u] <= MOST_DETOUR)
    return next(fitting, named)


def position_scale(sites: Sites, unit: str, reading: Reading) -> float:
    """What takes robots' positions in this unit onto the map of the tasks, which takes it if it has none."""
    if unit and not sites.unit:
        reading.note(f"The tasks' positions have no unit, so the robots' {unit} was assumed")
        sites.unit = unit
    scale = factor(unit or sites.unit, sites.unit)
    if scale is None:
        raise reading.error(f"The robots are placed in {unit}, but the tasks in {sites.unit}.")
    return scale


def in_unit_of(first: Matrix, other: Matrix, reading: Reading) -> np.ndarray:
    """A further robot's matrix in the unit of the first robot's."""
    scale = factor(other.unit, first.unit)
    if scale is None or other.holds_times != first.holds_times:
        raise reading.error("Give each robot's matrix a unit of length, or each a unit of time, or none.")
    return other.values if scale == 1 else scale * other.values


def with_speeds(scenario: Scenario, speeds: Rule, reading: Reading) -> dict[str, Any]:
    """The arguments that give a saved scenario other speeds, with its work times and limits converted."""
    speed_length, per, speed_time = scenario.speed_unit.partition("/")
    sites = Sites([], [], unit=scenario.unit or (speed_length if per else ""))
    speeds.unit = speeds.unit or scenario.speed_unit
    new = reconcile(sites, [], speeds, scenario.num_robots, [], reading)
    changes, old_cost = new.arguments(), speed_time or scenario.cost_unit
    if old_cost == new.cost or not scenario.rules & {"service_times", "max_cost"}:
        return changes
    if scale := factor(old_cost, new.cost):
        limits = scale * scenario.cost_limits
        if scenario.service_times is not None:
            changes["service_times"] = scale * scenario.service_times
    elif old_cost in METRES and "service_times" not in scenario.rules:  # the limits are ranges
        limits = scenario.cost_limits / new.speeds
    else:
        limits = scenario.cost_limits
        reading.note("The unit of cost has changed, but service times and limits keep their numbers")
    return changes | {"max_cost": limits}
