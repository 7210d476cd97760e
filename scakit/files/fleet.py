"""Who the robots are, and where they start: from the file itself, a second table, or a count."""

import dataclasses
import re
from typing import Any

import numpy as np

from scakit.errors import InputError, brief, whole_number
from scakit.files.conversion import position_scale
from scakit.files.sites import Rule, Sites, key_of
from scakit.files.source import Reading, listed
from scakit.files.tables.vocabulary import FLEET_ROLES
from scakit.problem import checks, units
from scakit.problem.display import counted
from scakit.problem.distances import ON_THE_GLOBE
from scakit.problem.limits import MAX_ROBOTS

ReadSites = tuple[Sites, Reading]  # a second table, with its name for messages
NO_ROBOTS = "No robots were given"
_SPEED = re.compile(r"([+-]?[\d.,]+(?:e[+-]?\d+)?) *([a-z].*)?", re.I)


@dataclasses.dataclass
class Fleet:
    table: Sites  # where the robots are described
    rows: list[int]  # each one's row there
    places: list[int]  # the site where each starts
    names: list[str]

    def rule(self, role: str, sites: Sites | None = None) -> Rule | None:
        """A rule with its values by robot: the fleet's own, or else what `sites` sets for any robot."""
        rows = {robot: row for robot, row in enumerate(self.rows) if self.table.kinds[row] != "task"}
        given = self.table.values(role)
        if values := {robot: given[row] for robot, row in rows.items() if row in given}:
            return dataclasses.replace(self.table.rules[role], values=values)
        if sites and (rule := sites.rules.get(role)) and rule.default is not None:
            return dataclasses.replace(rule, values=dict.fromkeys(range(len(self.rows)), rule.default))
        return None


def parse_speeds(speeds: Any) -> Rule | None:
    """Speeds and their unit, from numbers or from text such as "20,10,1" or "36 km/h"."""
    unit = ""
    if speeds is None:
        return None
    if isinstance(speeds, str):
        text = speeds.strip("[]() ")
        pieces = re.split(r";" if ";" in text else r", *| +(?=\d)", text)
        parts = [_SPEED.fullmatch(piece.strip()) for piece in pieces]
        named = {units.unit_of(part[2]) for part in parts if part and part[2]}
        if not all(parts) or len(named) > 1 or not all("/" in name for name in named):
            raise InputError(f"Give speeds as numbers, such as 20,10,1 or '36 km/h', not {brief(speeds)}.")
        speeds, unit = [part[1].replace(",", ".") for part in parts if part], "".join(named)
    values = np.atleast_1d(checks.numbers("Speeds", speeds))
    whole_number("The number of speeds", values.size, 1, MAX_ROBOTS)
    return Rule("", dict(enumerate(checks.speeds(values, values.size).tolist())), unit)


def fleet_of(sites: Sites, robots: ReadSites | None, count: int | None, reading: Reading) -> Fleet:
    """The robots of a second table, or else the file's own, or else `count` of them."""
    fleet = _given_fleet(sites, *robots) if robots else _own_fleet(sites, count, reading)
    if count not in (None, size := len(fleet.places)):
        raise reading.error(
            f"The file has {counted(size, 'robot')} of its own, so it cannot take robots={count}."
        )
    if twins := [name for name in dict.fromkeys(fleet.names) if name and fleet.names.count(name) > 1]:
        reading.warn(f"Several robots are named {listed(twins)}. Plans number them, to tell them apart.")
    return fleet


def _listed_fleet(table: Sites, rows: list[int], named: bool, reading: Reading) -> Fleet:
    """A robot for each row, or as many as its count says."""
    counts = [int(table.values("count").get(row, 1)) for row in rows]
    with reading.blamed():
        whole_number("The number of robots", sum(counts), 1, MAX_ROBOTS)
    own_rows, names = [], []
    for row, count in zip(rows, counts, strict=True):
        name = table.names[row].strip() if named else ""
        for number in range(1, count + 1):
            own_rows.append(row)
            names.append(f"{name} {number}" if name and count > 1 else name)
    return Fleet(table, rows=own_rows, places=list(own_rows), names=names)


def _own_fleet(sites: Sites, count: int | None, reading: Reading) -> Fleet:
    """The robots that the file has, or `count` of them at its depots or else its first point."""
    robots, depots = sites.of_kind("robot"), sites.of_kind("depot")
    starts = sites.fleet if sites.fleet and count in (None, len(sites.fleet)) else robots or depots or [0]
    if sites.first_is_depot:
        sites.kinds[0] = "depot"
    if count is None and not robots and not sites.fleet and "count" not in sites.rules:
        place = {0: "the first point", 1: "the depot"}.get(len(depots), "each depot")
        reading.note(f"{NO_ROBOTS}, so one robot starts at {place}")
    ends = {key_of(end) for end in sites.values("end").values() if isinstance(end, str)}
    if robots and any(key_of(sites.names[depot]) not in ends for depot in depots):
        reading.warn("The depots were left out, since each robot has a start of its own.")
    fleet = _listed_fleet(sites, starts, bool(robots), reading)
    if count is None or count == len(fleet.rows):
        return fleet
    if robots:
        together = sites.positions is not None and not np.ptp(sites.positions[starts], axis=0).any()
        own = [sites.values(role) for role in (*FLEET_ROLES, "skills")]
        alike = all(len({str(values.get(row)) for row in starts}) == 1 for values in own)
        if len(starts) > 1 and not (together and alike):
            return fleet  # and so it is refused
        starts = starts[:1]
    elif count < len(starts):
        raise reading.error(f"The file has {len(starts)} depots, so it needs at least as many robots.")
    elif len(starts) > 1:
        reading.note(f"The {count} robots were dealt to the {len(starts)} depots in turn")
    if "count" in sites.rules:
        reading.unused([sites.rules["count"].title], "the number of robots was given")
    rows = [starts[robot % len(starts)] for robot in range(count)]
    return Fleet(sites, rows, rows, [""] * count)


def _given_fleet(sites: Sites, table: Sites, reading: Reading) -> Fleet:
    """The robots of a second table. Those with positions of their own are added to `sites`."""
    if not (rows := table.of_kind("robot") or table.of_kind("depot")):
        raise reading.error("There are no robots in it.")
    fleet, known, starts = _listed_fleet(table, rows, True, reading), sites.by_name(), table.values("start")
    names = [table.names[row] for row in rows]
    # A matrix may list the robots among its places. Mere numbers would match by chance.
    in_matrix = sites.matrix is not None or sites.positions is None
    by_name = in_matrix and all(key_of(name) in known and not name.isdecimal() for name in names)
    if by_name and not starts:
        reading.warn(f"The places {listed(names)} have robots' names, so they are starts and not tasks.")
    if starts or by_name:
        named = [starts.get(row, table.names[row]) for row in fleet.rows]
        fleet.places = [_site_named(name, "start", known, sites, reading) for name in named]
        for site in fleet.places:
            if not starts or (sites.first_is_depot and site == 0):
                sites.kinds[site] = "robot"
    elif table.positions is None:
        fleet.places = _own_fleet(sites, len(fleet.rows), reading).places
        if sites.kinds[fleet.places[0]] == "task":
            reading.note(f"The robots have no positions, so they start at {sites.label(0)}. Give x and y")
    else:
        if sites.of_kind("robot"):
            reading.warn("These robots replace the robots in the file of tasks.")
        positions = table.positions[fleet.rows] * _scale_to(sites, table, table.unit, "start", reading)
        fleet.places = [sites.add("robot", *robot) for robot in zip(fleet.names, positions, strict=True)]
    return fleet


def ends_of(fleet: Fleet, sites: Sites, reading: Reading) -> list[int | None]:
    """The site at which each robot ends, if any does. A file gives it as a name, a position or a site."""
    if not (rule := fleet.rule("end", sites)):
        return []
    ends: list[int | None] = [None] * len(fleet.places)
    known, unit = sites.by_name(), rule.unit or fleet.table.unit
    for robot, end in rule.values.items():
        if isinstance(end, str):
            home = key_of(end) in ("start", "home") and key_of(end) not in known
            end = fleet.places[robot] if home else _site_named(end, "end", known, sites, reading)
        elif not isinstance(end, int):
            end = sites.add("end", "", end * _scale_to(sites, fleet.table, unit, "end", reading))
        ends[robot] = end
    return ends


def _site_named(name: str, role: str, known: dict[str, list[int]], sites: Sites, reading: Reading) -> int:
    if len(found := known.get(key_of(name), [])) != 1:
        raise reading.error(f"The {role} {brief(name)} must name one of the places {listed(sites.names)}.")
    return found[0]


def _scale_to(sites: Sites, table: Sites, unit: str, role: str, reading: Reading) -> float:
    """What takes the positions of a table of robots onto the map of the tasks, if they fit it."""
    if sites.matrix is not None or sites.positions is None:
        raise reading.error(f"With a matrix, a robot must {role} at one of its places: add a column {role}.")
    placed = table.positions is not None and table.metric
    if placed and (table.metric in ON_THE_GLOBE) != (sites.metric in ON_THE_GLOBE):
        raise reading.error("Robots and tasks must both have x and y, or both latitude and longitude.")
    systems = [own.settings["crs"] for own in (table, sites) if own.settings.get("crs")]
    if len(set(systems)) > 1:
        raise reading.error(f"The robots are placed in {systems[0]}, but the tasks in {systems[1]}.")
    return position_scale(sites, unit, reading)
