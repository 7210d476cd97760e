"""From places, robots and their rules to a scenario."""

import os
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from scakit.errors import brief
from scakit.files.conversion import Units, reconcile
from scakit.files.fleet import Fleet, ends_of
from scakit.files.sites import Matrix, Rule, Sites, positions_for
from scakit.files.source import Reading
from scakit.files.tables.matrices import check_size, check_tables
from scakit.files.tables.vocabulary import FLEET_ROLES, TASK_ROLES
from scakit.files.task_rules import allowed_robots, take_placeholders_as_names, task_order
from scakit.files.terrain import read_terrain
from scakit.files.writing import as_path
from scakit.problem import Scenario
from scakit.problem.display import counted
from scakit.problem.distances import ON_THE_GLOBE
from scakit.problem.rules import ground
from scakit.problem.units import METRES, SECONDS


def sites_of(scenario: Scenario, reading: Reading) -> Sites:
    """A scenario taken apart, so that the options can give it other robots or distances."""
    n, k, given = scenario.num_tasks, scenario.num_robots, scenario.to_dict()
    per_robot = isinstance(scenario.terrain, tuple) or np.ndim(given.get("service_times", 0)) > 1
    if per_robot or scenario.rules - {"service_times", "before", "terrain"}:
        raise reading.error("Its robots have rules of their own, so it cannot take other robots or a matrix.")
    kept = ("name", "service_times", "before", "terrain", "crs", "fence", "rally_points")
    heights = {site: height for site, height in enumerate(given.get("heights", ())) if not np.isnan(height)}
    rules = {
        "speed": Rule("speeds", dict(enumerate(scenario.speeds.tolist(), n)), scenario.speed_unit),
        "height": Rule("heights", heights),
        "height_reference": Rule("heights", dict(enumerate(scenario.height_references))),
    }
    if "service_times" in given and scenario.cost_unit in SECONDS:  # other robots may change the unit of cost
        times = dict(enumerate(given.pop("service_times").tolist()))
        rules["service"] = Rule("service_times", times, scenario.cost_unit)
    return Sites(
        ["task"] * n + ["robot"] * k,
        [*(scenario.task_names or [""] * n), *(scenario.robot_names or [""] * k)],
        scenario.places,
        scenario.metric,
        scenario.unit,
        None if scenario.matrix is None else Matrix(scenario.matrix, None, scenario.unit),
        rules,
        settings={key: given[key] for key in kept if key in given},
    )


def assemble(sites: Sites, fleet: Fleet, speeds: Rule | None, reading: Reading, **settings: Any) -> Scenario:
    """The scenario. Speeds given here replace the file's, and are in its unit unless they name one."""
    if not (tasks := sites.of_kind("task")):
        reading.warn("There are no tasks.")
    take_placeholders_as_names(sites, fleet, reading)
    given = _map(sites, tasks, fleet, reading)
    terrain = settings.pop("terrain") if "terrain" in settings else _terrain_column(fleet, reading)
    terrain = sites.settings.get("terrain") if terrain is None else terrain
    given["terrain"] = terrains_of(terrain, len(fleet.places), sites.metric in ON_THE_GLOBE, reading)
    own = fleet.rule("speed")
    if speeds and own:
        speeds.unit = speeds.unit or own.unit
    amounts = _amounts(sites, tasks, fleet, reading)
    terrains = ground.distinct(given["terrain"])
    units = reconcile(sites, terrains, speeds or own, len(fleet.places), list(amounts.values()), reading)
    given |= units.arguments() | _work_and_limits(amounts, sites, tasks, units)
    if caps := fleet.rule("max_tasks"):
        given["max_tasks"] = [caps.values.get(robot) for robot in range(len(fleet.places))]
    given["allowed"] = allowed_robots(sites, tasks, fleet, reading)
    given["before"] = task_order(sites, tasks, reading)
    given |= _heights(sites, tasks, fleet, reading)
    given["task_names"] = _filled([sites.names[task] for task in tasks], "task")
    given["robot_names"] = _filled(fleet.names, "robot")
    if fleet.table is not sites:
        for table, roles, theirs in ((sites, FLEET_ROLES[1:], "robots"), (fleet.table, TASK_ROLES, "tasks")):
            misplaced = [table.rules[role].title for role in roles if table.values(role)]
            reading.unused(misplaced, f"it belongs in the table of {theirs}")
    given = {name: value for name, value in given.items() if value is not None}
    with reading.blamed():
        return Scenario(**sites.settings | given | settings, notes=reading.log.notes)


def _map(sites: Sites, tasks: list[int], fleet: Fleet, reading: Reading) -> dict[str, Any]:
    """Positions and distances."""
    ends = ends_of(fleet, sites, reading)
    positions, table = sites.positions, None
    if sites.matrix is not None:
        points = tasks + fleet.places + [end for end in ends if end is not None]
        check_size(len(points), reading)
        table = sites.matrix.values[np.ix_(points, points)]
        if sites.profiles:
            check_tables(len(fleet.rows), len(points), reading)
            table = np.array([own[np.ix_(points, points)] for own in _profiles(sites, fleet, reading)])
        if positions is None:
            reading.note("There are no coordinates, so the map is laid out from the matrix")
            positions = positions_for(sites.matrix.values)
    assert positions is not None
    found: dict[str, Any] = {"tasks": positions[tasks], "robots": positions[fleet.places], "matrix": table}
    found["ends"] = [None if end is None else positions[end] for end in ends] or None
    return found | {"metric": sites.metric}


def _profiles(sites: Sites, fleet: Fleet, reading: Reading) -> list[np.ndarray]:
    """Each robot's own matrix: by its row in the file, or in the order that the options gave them."""
    if isinstance(sites.profiles, dict) and fleet.table is sites:
        return [sites.profiles[row] for row in fleet.rows]
    if not isinstance(sites.profiles, list) or len(sites.profiles) != len(fleet.rows):
        raise reading.error(f"Give one matrix, or one for each of {counted(len(fleet.rows), 'robot')}.")
    return sites.profiles


def _amounts(sites: Sites, tasks: list[int], fleet: Fleet, reading: Reading) -> dict[str, Rule]:
    """The rules in use that are times or lengths, by role."""
    found = {}
    if service := sites.rules.get("service"):
        if any(service.values.get(task, service.default) for task in tasks):
            found["service"] = service
        if any(service.values.get(site) for site in set(fleet.places) - set(tasks)):
            reading.warn(f"{brief(service.title)} counts at tasks only, and not where robots start.")
    for role in ("max_cost", "range"):
        if rule := fleet.rule(role, sites):
            found[role] = rule
    return found


def _work_and_limits(
    amounts: dict[str, Rule], sites: Sites, tasks: list[int], units: Units
) -> dict[str, Any]:
    """Service times and limits, in the unit of cost."""
    found: dict[str, Any] = {}
    limits = np.full(len(units.speeds), np.inf)
    for role, rule in amounts.items():
        is_length = role != "service" and (rule.unit in METRES or (role == "range" and not rule.unit))
        scale = units.length_scale(rule) if is_length else units.time_scale(rule)
        if scale is None:
            continue
        if role == "service":
            found["service_times"] = scale * np.array([rule.values.get(t, rule.default or 0) for t in tasks])
            continue
        for robot, value in rule.values.items():
            limit = scale * value / units.speeds[robot] if is_length else scale * value
            limits[robot] = min(limits[robot], limit)
        if is_length and (found or sites.rules.keys() & {"after", "before"}):
            units.reading.note(f"{brief(rule.title)} became a time, which work and waiting use up too")
    return found | {"max_cost": limits}


def _heights(sites: Sites, tasks: list[int], fleet: Fleet, reading: Reading) -> dict[str, Any]:
    """Each task's and each start's height, and what it is above."""
    rows = [(sites, site) for site in tasks + fleet.places]
    for robot, row in enumerate(fleet.rows):
        if row in fleet.table.values("height"):
            rows[len(tasks) + robot] = (fleet.table, row)
    heights = [table.values("height").get(row) for table, row in rows]
    references = [table.values("height_reference").get(row, "") for table, row in rows]
    for start, (table, row) in enumerate(rows[len(tasks) :], len(tasks)):
        if table.kinds[row] == "task" and references[start] in ("start", "ground"):
            heights[start] = None  # the robot stands below the task, which is that far up
    if all(height is None for height in heights):
        return {}
    if any(heights) and sites.matrix is None:
        rule = sites.rules.get("height") or fleet.table.rules["height"]
        reading.note(f"Distances are flat, so {rule.title} was left out. Exports keep the heights")
    return {"heights": heights, "height_reference": references}


def _terrain_column(fleet: Fleet, reading: Reading) -> list[Path | None] | None:
    """A fleet's column of map files, which lie beside the table. Words such as "rough" are not files."""
    if not (rule := fleet.rule("terrain")):
        return None
    if fleet.table.folder is None or not any(Path(name).suffix for name in rule.values.values()):
        reading.unused([rule.title], "it must name map files, beside a table that is given by its path")
        return None
    paths = {robot: fleet.table.folder / name for robot, name in rule.values.items()}
    return [paths.get(robot) for robot in range(len(fleet.places))]


def terrains_of(given: Any, num_robots: int, on_globe: bool, reading: Reading) -> ground.Terrains | None:
    """The option `terrain` as `Scenario` keeps it. The places decide if a graph's x and y are degrees."""
    read = cache(partial(read_terrain, on_globe=on_globe, note=reading.note))

    def opened(one: Any) -> Any:
        if isinstance(one, str | os.PathLike):
            return None if str(one).lower() == "none" else read(as_path(one))
        return one

    terrain = [opened(one) for one in given] if isinstance(given, list | tuple) else opened(given)
    with reading.blamed():
        return ground.terrain(terrain, num_robots, on_globe)


def _filled(names: list[str], noun: str) -> list[str] | None:
    return [name or f"{noun} {i}" for i, name in enumerate(names)] if any(names) else None
