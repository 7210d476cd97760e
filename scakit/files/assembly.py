"""From places, robots and their rules to a scenario, with every time and length in one unit."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from scakit.errors import brief
from scakit.files.fleet import Fleet, ends_of
from scakit.files.sites import Matrix, Rule, Sites, key_of, positions_for
from scakit.files.source import Reading, listed
from scakit.files.tables.matrices import check_size
from scakit.files.tables.vocabulary import FLEET_ROLES, LEAVE_OUT, TASK_ROLES
from scakit.files.terrain import load_terrain
from scakit.problem import Scenario, units
from scakit.problem.display import counted


def sites_of(scenario: Scenario, reading: Reading) -> Sites:
    """A scenario taken apart, so that the options can give it other robots or distances."""
    n, k, given = scenario.num_tasks, scenario.num_robots, scenario.to_dict()
    per_robot = isinstance(scenario.terrain, tuple) or np.ndim(given.get("service_times", 0)) > 1
    if per_robot or scenario.rules - {"service_times", "before", "terrain"}:
        raise reading.error("Its robots have rules of their own, so it cannot take other robots or a matrix.")
    kept = ("name", "service_times", "before", "terrain", "crs", "fence", "rally_points")
    heights = {site: height for site, height in enumerate(given.get("heights", ())) if not np.isnan(height)}
    return Sites(
        ["task"] * n + ["robot"] * k,
        [*(scenario.task_names or [""] * n), *(scenario.robot_names or [""] * k)],
        scenario.places,
        scenario.metric,
        scenario.unit,
        None if scenario.matrix is None else Matrix(scenario.matrix, None, scenario.unit),
        {"speed": Rule("speeds", dict(enumerate(scenario.speeds.tolist(), n)), scenario.speed_unit)}
        | {"height": Rule("heights", heights)}
        | {"height_reference": Rule("heights", dict(enumerate(scenario.height_references)))},
        settings={key: given[key] for key in kept if key in given},
    )


def speeds_for(given: Rule, size: int, length: str, times: bool, reading: Reading) -> dict[str, Any]:
    """Speeds in a unit that makes distance / speed a time. `times` says that the distances are times."""
    values, unit = np.array(list(given.values.values())), units.speed_unit_for(length, given.unit)
    if len(values) not in (1, size):
        raise reading.error(f"Got {counted(len(values), 'speed')} for {counted(size, 'robot')}.")
    if (times or length in units.SECONDS) and (unit or (values != 1).any()):
        if unit:
            raise reading.error(f"The matrix holds times, so it takes no speed in {unit}. Leave speeds out.")
        if not given.title and not np.ptp(values):
            reading.note("The speed was not used, since the matrix already holds times")
            return {}
        reading.note("The matrix already holds times, so speeds are factors: at speed 2, each time is halved")
    return {"speeds": np.resize(values, size) * (units.factor(given.unit, unit) or 1), "speed_unit": unit}


def assemble(sites: Sites, fleet: Fleet, speeds: Rule | None, reading: Reading, **settings: Any) -> Scenario:
    """The scenario. Speeds given here replace the file's, and are in its unit unless they name one."""
    if not (tasks := sites.of_kind("task")):
        reading.warn("There are no tasks.")
    given = _map(sites, tasks, fleet, reading)
    own, times = fleet.rule("speed"), bool(sites.matrix and sites.matrix.holds_times)
    if speeds and own:
        speeds.unit = speeds.unit or own.unit
    if speeds := speeds or own:
        given |= speeds_for(speeds, len(fleet.places), given["unit"], times, reading)
    given |= _amounts(sites, tasks, fleet, _Units(given, times, reading))
    given["allowed"] = _allowed(sites, tasks, fleet, reading)
    given["before"] = _order(sites, tasks, reading)
    given |= _heights(sites, tasks, fleet, reading)
    given["terrain"] = None if "terrain" in settings else _terrain(fleet, reading)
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
    positions, unit, table = sites.positions, "m" if sites.metric == "great_circle" else sites.unit, None
    if sites.matrix is not None:
        points = tasks + fleet.places + [end for end in ends if end is not None]
        check_size(len(points), reading)
        table, unit = sites.matrix.values[np.ix_(points, points)], sites.matrix.unit
        if sites.profiles:
            table = np.array([own[np.ix_(points, points)] for own in _profiles(sites, fleet, reading)])
        if positions is None:
            reading.note("There are no coordinates, so the map is laid out from the matrix")
            positions = positions_for(sites.matrix.values)
    assert positions is not None
    found = {"tasks": positions[tasks], "robots": positions[fleet.places], "unit": unit, "matrix": table}
    found["ends"] = [None if end is None else positions[end] for end in ends] or None
    return found | {"metric": sites.metric}


def _profiles(sites: Sites, fleet: Fleet, reading: Reading) -> list[np.ndarray]:
    """Each robot's own matrix: by its row in the file, or in the order that the options gave them."""
    if isinstance(sites.profiles, dict) and fleet.table is sites:
        return [sites.profiles[row] for row in fleet.rows]
    if not isinstance(sites.profiles, list) or len(sites.profiles) != len(fleet.rows):
        raise reading.error(f"Give one matrix, or one for each of {counted(len(fleet.rows), 'robot')}.")
    return sites.profiles


class _Units:
    """The units of length and of cost. If the map and speeds leave one open, the first rule sets it."""

    def __init__(self, given: dict[str, Any], holds_times: bool, reading: Reading) -> None:
        self.speeds = given.get("speeds", np.ones(len(given["robots"])))
        self.holds_times, self.reading = holds_times, reading
        length, _, time = given.get("speed_unit", "").partition("/")
        self.length = given["unit"] or length
        self.cost = time or (self.length if self.length in units.SECONDS or (self.speeds == 1).all() else "")

    def scale(self, rule: Rule, is_length: bool) -> float | None:
        """What to multiply a rule's values by, or None if it cannot be used."""
        title, target = brief(rule.title), self.length if is_length else self.cost
        if not is_length and rule.unit not in ("", target, *units.SECONDS):
            raise self.reading.error(f"{title} is in {brief(rule.unit)}, which is not a time.")
        scale = units.factor(rule.unit, target) if rule.unit and target else 1.0
        if scale is None or (is_length and self.holds_times):
            why = "the matrix holds times" if is_length else "costs are lengths. Give --speeds, with a unit"
            self.reading.unused([rule.title], why)
            return None
        if target and not rule.unit and rule.default is None:
            self.reading.note(f"{title} has no unit, so it was read in {target}")
        elif rule.unit and not target:
            self.reading.note(f"The {'map' if is_length else 'cost'} has no unit, so {rule.unit} was assumed")
            self.length, self.cost = (rule.unit, self.cost) if is_length else (self.length, rule.unit)
        return scale


def _amounts(sites: Sites, tasks: list[int], fleet: Fleet, measure: _Units) -> dict[str, Any]:
    """Service times and limits, in the unit of cost."""
    found: dict[str, Any] = {}
    if service := sites.rules.get("service"):
        times = np.array([service.values.get(task, service.default or 0) for task in tasks])
        if times.any() and (scale := measure.scale(service, False)):
            found["service_times"] = scale * times
        if any(service.values.get(site) for site in set(fleet.places) - set(tasks)):
            measure.reading.warn(f"{brief(service.title)} counts at tasks only, and not where robots start.")
    limits = np.full(len(fleet.places), np.inf)
    for role in ("max_cost", "range"):
        if rule := fleet.rule(role, sites):
            is_length = rule.unit in units.METRES or (role == "range" and not rule.unit)
            if not (scale := measure.scale(rule, is_length)):
                continue
            for robot, value in rule.values.items():
                limits[robot] = min(
                    limits[robot], scale * value / (measure.speeds[robot] if is_length else 1)
                )
            if is_length and (found or sites.rules.keys() & {"after", "before"}):
                measure.reading.note(f"{brief(rule.title)} became a time, which work and waiting use up too")
    if np.isfinite(limits).any():
        found["max_cost"] = [limit if limit < np.inf else None for limit in limits.tolist()]
    if caps := fleet.rule("max_tasks"):
        found["max_tasks"] = [caps.values.get(robot) for robot in range(len(limits))]
    return found


def _allowed(sites: Sites, tasks: list[int], fleet: Fleet, reading: Reading) -> np.ndarray | None:
    """A robot may do a task if it has the skills that the task needs, and is among any that it names."""
    robots, skills = range(len(fleet.places)), fleet.rule("skills")
    allowed = np.ones((len(robots), len(tasks)), bool)
    wanted = [sites.rules[role] for role in ("needs", "skills") if role in sites.rules]
    needs = [{key_of(s) for rule in wanted for s in _items(rule.values.get(t))} for t in tasks if wanted]
    if skills and any(needs):
        has = [set(map(key_of, _items(skills.values.get(robot)))) for robot in robots]
        allowed &= [[need <= own for need in needs] for own in has]
        for task in np.flatnonzero(~allowed.any(axis=0))[:1]:
            cause = f"No robot may do {sites.label(tasks[task])}, which needs {listed(sorted(needs[task]))}."
            theirs = listed(sorted(set().union(*has)))
            raise reading.error(f"{cause} The robots' skills are {theirs}. Put ; between several.")
    elif skills:
        reading.unused([skills.title], "no task needs a skill")
    elif any(needs):
        reading.unused([rule.title for rule in wanted], "no robot has skills. Give them a column skills")
    known: dict[str, list[int]] = {}
    for robot, (name, row) in enumerate(zip(fleet.names, fleet.rows, strict=True)):
        in_table = [fleet.table.names[row], fleet.table.values("id").get(row, "")]  # a row may have a count
        for label in [name, *in_table] if name else [f"robot {robot}"]:
            known.setdefault(key_of(label), []).append(robot)
    for task, site in enumerate(tasks):
        if site in sites.values("allowed") and (named := _named("allowed", site, known, sites, reading)):
            allowed[:, task] &= np.isin(robots, [robot for some in named for robot in some])
    return None if allowed.all() else allowed


def _order(sites: Sites, tasks: list[int], reading: Reading) -> list[tuple[int, int]] | None:
    pairs = []
    for role in (role for role in ("after", "before") if role in sites.rules):
        known, number = sites.by_name(), {site: task for task, site in enumerate(tasks)}
        for site in sites.values(role):
            for found in _named(role, site, known, sites, reading):
                if len(others := [number[s] for s in found if s in number]) != 1 or site not in number:
                    both = f"{sites.label(found[0])} and {sites.label(site)}"
                    raise reading.error(f"{role} links {both}, but each must be one task.")
                pairs.append((others[0], number[site]) if role == "after" else (number[site], others[0]))
    return pairs or None


def _named(role: str, site: int, known: dict[str, list[int]], sites: Sites, reading: Reading) -> list[Any]:
    """What each name in a cell stands for. The cell is split only as far as it must be."""
    cell = sites.values(role)[site]
    for names in ([str(cell)], _items(cell, ";"), _items(cell), _items(cell, r"[;,|+\s]")):
        # pandas writes 3.0 for 3 in a column with gaps.
        found = [known.get(key_of(name)) or known.get(name.removesuffix(".0")) for name in names]
        if all(found):
            return found
    absent = next((name for name in _items(cell) if key_of(name) not in known), cell)
    cause = f"{brief(sites.rules[role].title)} of {sites.label(site)} is {brief(absent)}"
    noun = "robot" if role == "allowed" else "task"
    raise reading.error(f"{cause}, but no {noun} has that name. {LEAVE_OUT}{role}=")


def _heights(sites: Sites, tasks: list[int], fleet: Fleet, reading: Reading) -> dict[str, Any]:
    """Each task's and each start's height, and what it is above."""
    rows = [(sites, site) for site in tasks + fleet.places]
    for robot, row in enumerate(fleet.rows):
        if row in fleet.table.values("height"):
            rows[len(tasks) + robot] = (fleet.table, row)
    heights = [table.values("height").get(row) for table, row in rows]
    references = [table.values("height_reference").get(row, "") for table, row in rows]
    for start, (table, row) in enumerate(rows[len(tasks) :], len(tasks)):
        if table.kinds[row] == "task" and references[start] == "start":
            heights[start] = None  # the task is that far above the start, and the start is not
    if all(height is None for height in heights):
        return {}
    if any(heights) and sites.matrix is None:
        rule = sites.rules.get("height") or fleet.table.rules["height"]
        reading.note(f"Distances are flat, so {rule.title} was left out. Exports keep the heights")
    return {"heights": heights, "height_reference": references}


def _terrain(fleet: Fleet, reading: Reading) -> list[Any] | None:
    """A fleet's column of map files, which lie beside the table. Words such as "rough" are not files."""
    if not (rule := fleet.rule("terrain")):
        return None
    if fleet.table.folder is None or not any(Path(name).suffix for name in rule.values.values()):
        reading.unused([rule.title], "it must name map files, beside a table that is given by its path")
        return None
    maps = {name: load_terrain(fleet.table.folder / name) for name in set(rule.values.values())}
    return [maps.get(rule.values.get(robot)) for robot in range(len(fleet.places))]


def _items(cell: Any, separators: str = "[;,|+\n]") -> list[str]:
    parts = re.split(separators, cell.strip("[]")) if isinstance(cell, str) else cell or []
    return [text for part in parts if (text := part.strip().strip("'\""))]


def _filled(names: list[str], noun: str) -> list[str] | None:
    return [name or f"{noun} {i}" for i, name in enumerate(names)] if any(names) else None
