"""From places and options to a scenario: which places are tasks, where robots start, and how fast they go."""

import dataclasses
import re
from typing import Any

import numpy as np

from scakit.errors import InputError, brief, whole_number
from scakit.files import matrices
from scakit.files.records import Matrix, Reading, Sites, listed
from scakit.files.tables import units
from scakit.problem import Scenario, checks
from scakit.problem.display import counted
from scakit.problem.distances import ON_THE_GLOBE
from scakit.problem.limits import MAX_ROBOTS

NO_ROBOTS = "No robots were given"
_SPEED = re.compile(r"([+-]?[\d.,]+(?:e[+-]?\d+)?) *([a-z].*)?", re.I)


@dataclasses.dataclass
class Fleet:
    places: list[int]  # the site where each robot starts
    names: list[str]
    speeds: np.ndarray | None = None
    unit: str = ""


def parse_speeds(speeds: Any) -> tuple[np.ndarray | None, str]:
    """Speeds and their unit, from numbers or from text such as "20,10,1" or "36 km/h"."""
    unit = ""
    if speeds is None:
        return None, unit
    if isinstance(speeds, str):
        text = speeds.strip("[]() ")
        parts = [
            _SPEED.fullmatch(part.strip())
            for part in re.split(r";" if ";" in text else r", *| +(?=\d)", text)
        ]
        named = {units.unit_of(part[2]) for part in parts if part and part[2]}
        if not all(parts) or len(named) > 1 or not all("/" in name for name in named):
            raise InputError(f"Give speeds as numbers, such as 20,10,1 or '36 km/h', not {brief(speeds)}.")
        speeds, unit = [part[1].replace(",", ".") for part in parts if part], "".join(named)
    values = np.atleast_1d(checks.numbers("Speeds", speeds))
    whole_number("The number of speeds", values.size, 1, MAX_ROBOTS)
    return checks.speeds(values, values.size), unit


def sites_of(scenario: Scenario) -> Sites:
    """A scenario taken apart, so that the options can give it other robots or distances."""
    tasks, robots = scenario.num_tasks, scenario.num_robots
    return Sites(
        ["task"] * tasks + ["robot"] * robots,
        [*(scenario.task_names or [""] * tasks), *(scenario.robot_names or [""] * robots)],
        np.concatenate([scenario.tasks, scenario.robots]),
        scenario.metric,
        scenario.unit,
        np.concatenate([np.full(tasks, np.nan), scenario.speeds]),
        scenario.speed_unit,
        None if scenario.matrix is None else Matrix(scenario.matrix, None, scenario.unit),
        title=scenario.name,
    )


def _own_fleet(sites: Sites, count: int | None, reading: Reading) -> Fleet:
    """The robots that the file has, or `count` of them at its depots or else its first point."""
    robots, depots = sites.of_kind("robot"), sites.of_kind("depot")
    starts = sites.fleet if sites.fleet and count in (None, len(sites.fleet)) else robots or depots or [0]
    if sites.first_is_depot:
        sites.kinds[0] = "depot"
    if count is None and not robots and not sites.fleet:
        place = "each depot" if len(depots) > 1 else "the depot" if depots else "the first point"
        reading.note(f"{NO_ROBOTS}, so one robot starts at {place}")
    if robots and depots:
        reading.warn("The depots were left out, since each robot has a start of its own.")
    speeds = None if sites.speeds is None else sites.speeds[starts]
    if count in (None, len(starts)):
        return Fleet(starts, [sites.names[i] if robots else "" for i in starts], speeds, sites.speed_unit)
    count = count or len(starts)
    if robots:
        together = sites.positions is not None and not np.ptp(sites.positions[starts], axis=0).any()
        if len(starts) > 1 and not (together and (speeds is None or not np.ptp(speeds))):
            raise reading.error(f"The file has {len(starts)} robots of its own, so it cannot take {count}.")
        starts = starts[:1]
    elif count < len(starts):
        raise reading.error(
            f"The file has {len(starts)} depots, so it needs at least as many robots, not {count}."
        )
    elif len(starts) > 1:
        reading.note(f"The {count} robots were dealt to the {len(starts)} depots in turn")
    turns = [robot % len(starts) for robot in range(count)]
    return Fleet(
        [starts[i] for i in turns], [""] * count, None if speeds is None else speeds[turns], sites.speed_unit
    )


def _given_fleet(sites: Sites, robots: Sites, reading: Reading) -> Fleet:
    """The robots of a second table. Those with positions of their own are added to `sites`."""
    rows = robots.of_kind("robot") or robots.of_kind("depot")
    if not rows:
        raise reading.error("There are no robots in it.")
    names = [robots.names[row] for row in rows]
    fleet = Fleet([], names, None if robots.speeds is None else robots.speeds[rows], robots.speed_unit)
    known: dict[str, list[int]] = {}
    for site, name in enumerate(sites.names):
        known.setdefault(matrices.key_of(name), []).append(site)
    known.pop("", None)
    # A matrix may list the robots among its places. Mere numbers would match by chance.
    in_matrix = sites.matrix is not None or sites.positions is None
    by_name = in_matrix and all(matrices.key_of(name) in known and not name.isdecimal() for name in names)
    if by_name and not robots.starts:
        reading.warn(f"The places {listed(names)} have robots' names, so they are starts and not tasks.")
    if robots.starts or by_name:
        for start in [robots.starts[row] for row in rows] if robots.starts else names:
            if len(found := known.get(matrices.key_of(start), [])) != 1:
                raise reading.error(
                    f"The start {brief(start)} must name one of the places {listed(sites.names)}."
                )
            fleet.places += found
            if not robots.starts or (sites.first_is_depot and found == [0]):
                sites.kinds[found[0]] = "robot"
    elif robots.positions is None:
        fleet.places = _own_fleet(sites, len(rows), reading).places
    else:
        fleet.places = _add_starts(sites, robots, rows, reading)
    return fleet


def _add_starts(sites: Sites, robots: Sites, rows: list[int], reading: Reading) -> list[int]:
    assert robots.positions is not None
    if sites.matrix is not None or sites.positions is None:
        raise reading.error(
            "With a matrix, each robot must start at one of its places. Name it in a column 'start'."
        )
    if robots.metric and (robots.metric in ON_THE_GLOBE) != (sites.metric in ON_THE_GLOBE):
        raise reading.error("Robots and tasks must both have x and y, or both latitude and longitude.")
    scale = units.factor(robots.unit, sites.unit) if robots.unit and sites.unit else 1.0
    if scale is None:
        raise reading.error(f"The robots are placed in {robots.unit}, but the tasks in {sites.unit}.")
    if sites.of_kind("robot"):
        reading.warn("These robots take the place of those listed with the tasks.")
    first = len(sites.kinds)
    sites.positions = np.concatenate([sites.positions, robots.positions[rows] * scale])
    sites.kinds += ["robot"] * len(rows)
    sites.names += [robots.names[row] for row in rows]
    sites.unit = sites.unit or robots.unit
    return list(range(first, first + len(rows)))


def fleet_of(
    sites: Sites,
    robots: tuple[Sites, Reading] | None,
    count: int | None,
    speeds: tuple[np.ndarray | None, str],
    reading: Reading,
) -> Fleet:
    """The robots. Speeds from the options replace the file's, and are in its unit unless they name one."""
    values, unit = speeds
    if values is not None:
        sites.speeds = None
        if count is None and len(values) > 1 and not robots and not sites.of_kind("robot"):
            count = len(values)
    fleet = _given_fleet(sites, *robots) if robots else _own_fleet(sites, count, reading)
    size = len(fleet.places)
    if count not in (None, size):
        raise reading.error(f"The file has {counted(size, 'robot')} of its own, so it cannot take {count}.")
    if values is None:
        return fleet
    if len(values) not in (1, size):
        raise reading.error(f"Got {counted(len(values), 'speed')} for {counted(size, 'robot')}.")
    return dataclasses.replace(fleet, speeds=np.resize(values, size), unit=unit or fleet.unit)


def build(sites: Sites, fleet: Fleet, reading: Reading, **settings: Any) -> Scenario:
    """The scenario, with speeds in a unit that makes distance / speed a time."""
    tasks = sites.of_kind("task")
    if not tasks:
        reading.warn("There are no tasks.")
    positions, unit, metric, table = sites.positions, sites.unit, sites.metric, None
    if sites.matrix is not None:
        points = tasks + fleet.places
        matrices.check_size(len(points), reading)
        table, unit = sites.matrix.values[np.ix_(points, points)], sites.matrix.unit
        if positions is None:
            reading.note("There are no coordinates, so the map is laid out from the matrix")
            positions = matrices.layout(sites.matrix.values)
    elif metric == "great_circle":
        unit = "m"
    assert positions is not None
    speeds, speed_unit = fleet.speeds, units.speed_unit_for(unit, fleet.unit)
    if speeds is not None and speed_unit:
        if unit in units.SECONDS:
            raise reading.error(f"The matrix holds times, so speeds must be plain factors, not {speed_unit}.")
        speeds = speeds * (units.factor(fleet.unit, speed_unit) or 1)
    task_names = [sites.names[task] for task in tasks]
    with reading.blamed():
        return Scenario(
            positions[tasks],
            positions[fleet.places],
            speeds,
            metric=metric,
            matrix=table,
            task_names=_filled(task_names, "task"),
            robot_names=_filled(fleet.names, "robot"),
            name=sites.title,
            unit=unit,
            speed_unit=speed_unit,
            notes=reading.notes,
            **settings,
        )


def _filled(names: list[str], noun: str) -> list[str] | None:
    return [name or f"{noun} {i}" for i, name in enumerate(names)] if any(names) else None
