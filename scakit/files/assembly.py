"""From places, robots and their rules to a scenario, with every time and length in one unit."""

import dataclasses
import re
from pathlib import Path
from typing import Any

import numpy as np

from scakit.errors import brief
from scakit.files.fleet import Fleet, scale_to, site_named
from scakit.files.sites import Matrix, Rule, Sites, key_of, layout
from scakit.files.source import Reading, listed
from scakit.files.tables import units
from scakit.files.tables.matrices import check_size
from scakit.files.tables.vocabulary import FLEET_ROLES, LEAVE_OUT
from scakit.files.terrain import load_terrain
from scakit.problem import Scenario
from scakit.problem.display import counted


def sites_of(scenario: Scenario, reading: Reading) -> Sites:
    """A scenario taken apart, so that the options can give it other robots or distances."""
    n, k, given = scenario.num_tasks, scenario.num_robots, scenario.to_dict()
    per_robot = isinstance(scenario.terrain, tuple) or np.ndim(given.get("service_times")) > 1
    if per_robot or scenario.rules - {"service_times", "before", "terrain"}:
        raise reading.error("Its robots have rules of their own, so it cannot take other robots or a matrix.")
    kept = ("name", "service_times", "before", "terrain", "height_reference", "crs")
    heights = {site: height for site, height in enumerate(given.get("heights", ())) if not np.isnan(height)}
    return Sites(
        ["task"] * n + ["robot"] * k,
        [*(scenario.task_names or [""] * n), *(scenario.robot_names or [""] * k)],
        scenario.places,
        scenario.metric,
        scenario.unit,
        None if scenario.matrix is None else Matrix(scenario.matrix, None, scenario.unit),
        {"speed": Rule("speeds", dict(enumerate(scenario.speeds.tolist(), n)), scenario.speed_unit)}
        | ({"height": Rule("heights", heights)} if heights else {}),
        settings={key: given[key] for key in kept if key in given},
    )


def speeds_for(given: Rule, size: int, length: str, times: bool, reading: Reading) -> dict[str, Any]:
    """Speeds in a unit that makes distance / speed a time. `times` says that the distances are times."""
    values, unit = np.array(list(given.values.values())), units.speed_unit_for(length, given.unit)
    if len(values) not in (1, size):
        raise reading.error(f"Got {counted(len(values), 'speed')} for {counted(size, 'robot')}.")
    if (times or length in units.SECONDS) and (unit or (values != 1).any()):
        if unit:
            raise reading.error(
                f"The matrix holds times, so it takes no speed in {unit}. Leave the speeds out."
            )
        if not given.title and not np.ptp(values):
            reading.note("The speed was not used, since the matrix already holds times")
            return {}
        reading.note("The matrix already holds times, so speeds are factors: at speed 2, each time is halved")
    return {"speeds": np.resize(values, size) * (units.factor(given.unit, unit) or 1), "speed_unit": unit}


@dataclasses.dataclass
class Assembly:
    """Each method gives some of the arguments of `Scenario`."""

    sites: Sites
    fleet: Fleet
    reading: Reading

    def build(self, speeds: Rule | None, **settings: Any) -> Scenario:
        """The scenario. Speeds given here replace the file's, and are in its unit unless they name one."""
        sites, fleet, reading = self.sites, self.fleet, self.reading
        self.tasks, self.size = sites.of_kind("task"), len(fleet.places)
        if not self.tasks:
            reading.warn("There are no tasks.")
        arguments = self._map()
        own = fleet.rule("speed")
        if speeds and own:
            speeds.unit = speeds.unit or own.unit
        times = bool(sites.matrix and sites.matrix.holds_times)
        if given := speeds or own:
            arguments |= speeds_for(given, self.size, arguments["unit"], times, reading)
        arguments |= self._amounts(arguments, times) | self._allowed() | self._order() | self._heights()
        arguments |= self._terrain() if "terrain" not in settings else {}
        if fleet.table is not sites:
            theirs = [
                rule.title for role, rule in sites.rules.items() if role in FLEET_ROLES[1:] and rule.values
            ]
            ours = [
                fleet.table.rules[r].title
                for r in ("service", "after", "before", "allowed")
                if r in fleet.table.rules
            ]
            reading.unused(
                theirs + ours, "rules of tasks go with the tasks, and rules of robots with the robots"
            )
        arguments["task_names"] = _filled([sites.names[task] for task in self.tasks], "task")
        arguments["robot_names"] = _filled(fleet.names, "robot")
        with reading.blamed():
            return Scenario(**sites.settings | arguments | settings, notes=reading.notes)

    def _map(self) -> dict[str, Any]:
        sites, ends = self.sites, self._ends()
        positions, unit, table = sites.positions, "m" if sites.metric == "great_circle" else sites.unit, None
        if sites.matrix is not None:
            points = self.tasks + self.fleet.places + [end for end in ends if end is not None]
            check_size(len(points), self.reading)
            table, unit = sites.matrix.values[np.ix_(points, points)], sites.matrix.unit
            if sites.profiles:
                table = np.array(
                    [sites.profiles[key][np.ix_(points, points)] for key in self._profile_keys()]
                )
            if positions is None:
                self.reading.note("There are no coordinates, so the map is laid out from the matrix")
                positions = layout(sites.matrix.values)
        assert positions is not None
        found = {"tasks": positions[self.tasks], "robots": positions[self.fleet.places], "unit": unit}
        found |= {"ends": [None if end is None else positions[end] for end in ends]} if ends else {}
        return found | {"metric": sites.metric, "matrix": table}

    def _profile_keys(self) -> list[int]:
        """The options' matrices are by robot, with keys below zero. A file's own are by its robots' rows."""
        if -1 not in self.sites.profiles:
            if self.fleet.table is not self.sites:
                raise self.reading.error(
                    "Its robots have matrices of their own, so it cannot take other robots."
                )
            return self.fleet.rows
        if len(self.sites.profiles) != self.size:
            raise self.reading.error(f"Give one matrix, or one for each of {counted(self.size, 'robot')}.")
        return list(self.sites.profiles)

    def _ends(self) -> list[int | None]:
        """The site at which each robot ends. A file gives it as a name, a position or a site."""
        if not (rule := self._for_robots("end")):
            return []
        ends: list[int | None] = [None] * self.size
        for robot, end in rule.values.items():
            if isinstance(end, str):
                home = key_of(end) in ("start", "home") and key_of(end) not in self.sites.by_name()
                end = self.fleet.places[robot] if home else site_named(end, "end", self.sites, self.reading)
            elif not isinstance(end, int):
                scale = scale_to(
                    self.sites, self.fleet.table, rule.unit or self.fleet.table.unit, "end", self.reading
                )
                end = self.sites.add("end", "", end * scale)
            ends[robot] = end
        return ends

    def _for_robots(self, role: str) -> Rule | None:
        """A rule of the fleet, or else one that the tasks' file sets for any robot."""
        rule = self.sites.rules.get(role)
        shared = rule and rule.default is not None and dict.fromkeys(range(self.size), rule.default)
        return self.fleet.rule(role) or (
            dataclasses.replace(rule, values=shared) if rule and shared else None
        )

    def _amounts(self, arguments: dict[str, Any], times: bool) -> dict[str, Any]:
        """Service times and limits, in the unit of cost."""
        length, speeds = arguments["unit"], arguments.get("speeds", np.ones(self.size))
        cost_unit = arguments.get("speed_unit", "").partition("/")[2] if length else ""
        cost_unit = cost_unit or (length if length in units.SECONDS or (speeds == 1).all() else "")
        found: dict[str, Any] = {}
        limits = np.full(self.size, np.inf)
        service = self.sites.rules.get("service")
        if service and any(service.values.get(site) for site in set(self.fleet.places) - set(self.tasks)):
            self.reading.warn(f"{brief(service.title)} counts at tasks only, and not where robots start.")
        for role, rule in (("service", service), *((r, self._for_robots(r)) for r in ("max_cost", "range"))):
            if not rule or not any([*rule.values.values(), rule.default, role != "service"]):
                continue
            is_length = role != "service" and (
                rule.unit in units.METRES or (role == "range" and not rule.unit)
            )
            target = length if is_length else cost_unit
            scale = units.factor(rule.unit, target) if rule.unit and target else 1.0
            if rule.unit and rule.unit not in (target, *units.SECONDS) and not is_length:
                raise self.reading.error(
                    f"{brief(rule.title)} is in {brief(rule.unit)}, which is not a time."
                )
            if scale is None or (is_length and times):
                why = (
                    "the matrix holds times" if is_length else "costs are lengths. Give --speeds, with a unit"
                )
                self.reading.unused([rule.title], why)
                continue
            if target and not rule.unit and rule.default is None:
                self.reading.note(f"{brief(rule.title)} has no unit, so it was read in {target}")
            elif rule.unit and not target:
                self.reading.note(
                    f"The {'map' if is_length else 'cost'} has no unit, so it is taken in {rule.unit}"
                )
                length, cost_unit = (rule.unit, cost_unit) if is_length else (length, rule.unit)
            if role == "service":
                found["service_times"] = [scale * rule.values.get(t, rule.default or 0) for t in self.tasks]
                continue
            for robot, value in rule.values.items():
                limits[robot] = min(limits[robot], scale * value / (speeds[robot] if is_length else 1))
            if is_length and ("service_times" in found or self.sites.rules.keys() & {"after", "before"}):
                self.reading.note(
                    f"{brief(rule.title)} became a limit on time, which work and waiting use up too"
                )
        if np.isfinite(limits).any():
            found["max_cost"] = [limit if limit < np.inf else None for limit in limits.tolist()]
        if caps := self._for_robots("max_tasks"):
            found["max_tasks"] = [caps.values.get(robot) for robot in range(self.size)]
        return found

    def _allowed(self) -> dict[str, Any]:
        """A robot may do a task if it has the skills that the task needs, and is among any it names."""
        sites, fleet, allowed = self.sites, self.fleet, np.ones((self.size, len(self.tasks)), bool)
        wanted = [rule for role in ("needs", "skills") if (rule := sites.rules.get(role))]
        needs = [
            {key_of(s) for rule in wanted for s in _items(rule.values.get(t))} for t in self.tasks if wanted
        ]
        skills = fleet.rule("skills")
        if skills and any(needs):
            has = [set(map(key_of, _items(skills.values.get(robot)))) for robot in range(self.size)]
            allowed &= [[need <= own for need in needs] for own in has]
            for task in np.flatnonzero(~allowed.any(axis=0))[:1]:
                name = brief(sites.names[self.tasks[task]] or f"task {task}")
                cause = f"No robot may do {name}, which needs {listed(sorted(needs[task]))}."
                raise self.reading.error(
                    f"{cause} The robots' skills are {listed(sorted(set().union(*has)))}."
                )
        elif skills or any(needs):
            why = (
                "no task needs a skill" if skills else "no robot has skills. Give the robots a column skills"
            )
            self.reading.unused([skills.title] if skills else [rule.title for rule in wanted], why)
        if rule := sites.rules.get("allowed"):
            known: dict[str, list[int]] = {}
            for robot, row in enumerate(fleet.rows):  # a row with a count names all of its robots
                own = [fleet.table.names[row], fleet.table.values("id").get(row, "")] * bool(
                    fleet.names[robot]
                )
                for name in (fleet.names[robot] or f"robot {robot}", *own):
                    known.setdefault(key_of(name), []).append(robot)
            for task, site in enumerate(self.tasks):
                if robots := [r for found in self._named(rule, site, known, "robot") for r in found]:
                    allowed[:, task] &= np.isin(range(self.size), robots)
        return {} if allowed.all() else {"allowed": allowed}

    def _order(self) -> dict[str, Any]:
        pairs, number = [], {site: task for task, site in enumerate(self.tasks)}
        for role in (role for role in ("after", "before") if role in self.sites.rules):
            rule, known = self.sites.rules[role], self.sites.by_name()
            for site in rule.values:
                for found in self._named(rule, site, known, "task"):
                    others = [number[other] for other in found if other in number]
                    if len(others) != 1 or site not in number:
                        cause = f"{brief(self.sites.names[found[0]])} and {brief(self.sites.names[site])}"
                        raise self.reading.error(
                            f"{brief(rule.title)} links {cause}, but each must be one task."
                        )
                    pairs.append((others[0], number[site]) if role == "after" else (number[site], others[0]))
        return {"before": pairs} if pairs else {}

    def _named(self, rule: Rule, site: int, known: dict[str, list[int]], noun: str) -> list[list[int]]:
        """What each name in a cell stands for. The cell is split only as far as it must be."""
        cell = rule.values.get(site) or []
        if isinstance(cell, str) and key_of(cell) in known:
            return [known[key_of(cell)]]
        for names in (_items(cell, ";"), _items(cell), _items(cell, r"[;,|+\s]")):
            if all(key_of(name) in known for name in names):
                return [known[key_of(name)] for name in names]
        absent = next(name for name in _items(cell) if key_of(name) not in known)
        role = next(role for role, own in self.sites.rules.items() if own is rule)
        cause = f"{brief(rule.title)} of {brief(self.sites.names[site])} is {brief(absent)}"
        raise self.reading.error(f"{cause}, but no {noun} has that name. {LEAVE_OUT}{role}=")

    def _heights(self) -> dict[str, Any]:
        own, theirs = self.sites.values("height"), self.fleet.rule("height")
        heights = [own.get(site) for site in self.tasks + self.fleet.places]
        for robot, site in enumerate(self.fleet.places, len(self.tasks)):
            if self.sites.settings.get("height_reference") == "start" and self.sites.kinds[site] == "task":
                heights[robot] = None  # a start's own height is above the sea
        for robot, height in theirs.values.items() if theirs else ():
            heights[len(self.tasks) + robot] = height
        if not any(height is not None for height in heights):
            return {}
        if any(heights) and self.sites.matrix is None and (rule := self.sites.rules.get("height", theirs)):
            self.reading.note(f"Distances are flat, so {rule.title} was left out. Exports keep the heights")
        return {"heights": heights}

    def _terrain(self) -> dict[str, Any]:
        """A fleet's column of map files, which lie beside the table. Words such as "rough" are not files."""
        if not (rule := self.fleet.rule("terrain")):
            return {}
        if not any(Path(name).suffix for name in rule.values.values()):
            self.reading.unused([rule.title], "it does not name map files")
            return {}
        if self.fleet.table.folder is None:
            raise self.reading.error(f"{brief(rule.title)} names files, so give the table by its path.")
        maps = {name: load_terrain(self.fleet.table.folder / name) for name in set(rule.values.values())}
        return {"terrain": [maps.get(rule.values.get(robot)) for robot in range(self.size)]}


def _items(cell: Any, separators: str = "[;,|+\n]") -> list[str]:
    parts = re.split(separators, cell.strip("[]")) if isinstance(cell, str) else cell or []
    return [text for part in parts if (text := part.strip().strip("'\""))]


def _filled(names: list[str], noun: str) -> list[str] | None:
    return [name or f"{noun} {i}" for i, name in enumerate(names)] if any(names) else None
