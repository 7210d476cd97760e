"""The rules that a table gives by names: who may do a task, and which tasks come first."""

import re
from typing import Any

import numpy as np

from scakit.errors import brief
from scakit.files.fleet import Fleet
from scakit.files.sites import Rule, Sites, key_of
from scakit.files.source import Reading, listed
from scakit.files.tables.vocabulary import EVERY_SKILL, LEAVE_OUT

Known = dict[str, list[int]]  # the sites or robots that each name stands for


def take_placeholders_as_names(sites: Sites, fleet: Fleet, reading: Reading) -> None:
    """A cell such as NA sets a rule after all if a place or a robot has that name."""
    for table, role in ((sites, "after"), (sites, "before"), (sites, "allowed"), (fleet.table, "end")):
        if role not in table.placeholders:
            continue
        words = table.placeholders[role]
        noun, known = ("robot", _robots_by_name(fleet)) if role == "allowed" else ("place", sites.by_name())
        for row, word in words.values.items():
            if key_of(word) not in known or (table.kinds[row] == "task") == (role == "end"):
                continue
            cause = f"{brief(words.title)} is {word!r}, and a {noun} has that name"
            if role in ("after", "before") and row in known[key_of(word)]:
                raise reading.error(f"{cause}. Where a cell should set no rule, leave it empty.")
            reading.warn(f"{cause}, so it was read as that {noun}.")
            table.rules.setdefault(role, Rule(words.title, {})).values[row] = word


def allowed_robots(sites: Sites, tasks: list[int], fleet: Fleet, reading: Reading) -> np.ndarray | None:
    """A robot may do a task if it has the skills that the task needs, and is among any that it names."""
    allowed, known = _skilled(sites, tasks, fleet, reading), _robots_by_name(fleet)
    for task, site in enumerate(tasks):
        if site in sites.values("allowed") and (named := _named("allowed", site, known, sites, reading)):
            allowed[:, task] &= np.isin(range(len(allowed)), [robot for some in named for robot in some])
    _refuse_split_shipments(sites, tasks, allowed, reading)
    return None if allowed.all() else allowed


def _robots_by_name(fleet: Fleet) -> Known:
    known: Known = {}
    for robot, (name, row) in enumerate(zip(fleet.names, fleet.rows, strict=True)):
        in_table = [fleet.table.names[row], fleet.table.values("id").get(row, "")]  # a row may have a count
        for label in [name, *in_table] if name else [f"robot {robot}"]:
            known.setdefault(key_of(label), []).append(robot)
    return known


def _skilled(sites: Sites, tasks: list[int], fleet: Fleet, reading: Reading) -> np.ndarray:
    """[robot, task] is whether the robot has every skill that the task needs."""
    skills = fleet.rule("skills")
    wanted = [sites.rules[role] for role in ("needs", "skills") if role in sites.rules]
    needs = [{key_of(s) for rule in wanted for s in _items(rule.values.get(t))} for t in tasks if wanted]
    if not skills or not any(needs):
        if skills:
            reading.unused([skills.title], "no task needs a skill")
        elif any(needs):
            reading.unused([rule.title for rule in wanted], "no robot has skills. Give them a column skills")
        return np.ones((len(fleet.places), len(tasks)), bool)
    has = [set(map(key_of, _items(skills.values.get(robot)))) for robot in range(len(fleet.places))]
    skilled = np.array([[bool(own & EVERY_SKILL) or need <= own for need in needs] for own in has])
    if not skilled.any(axis=0).all():
        task = int(skilled.any(axis=0).argmin())
        cause = f"No robot may do {sites.label(tasks[task])}, which needs {listed(sorted(needs[task]))}."
        theirs = listed(sorted(set().union(*has)))
        raise reading.error(f"{cause} The robots' skills are {theirs}. Put ; between several.")
    return skilled


def _refuse_split_shipments(sites: Sites, tasks: list[int], allowed: np.ndarray, reading: Reading) -> None:
    """No rule keeps two tasks on one robot, so a shipment needs skills that leave it only one."""
    for pickup, delivery in sites.shipments:
        if allowed[:, np.searchsorted(tasks, [pickup, delivery])].any(axis=1).sum() > 1:
            raise reading.error(
                f"Several vehicles could take {sites.label(pickup)}, and the kit has no rule that keeps a "
                "pickup and its delivery on one vehicle. Give each shipment skills that only one vehicle has."
            )


def task_order(sites: Sites, tasks: list[int], reading: Reading) -> list[tuple[int, int]] | None:
    """The pairs (first, then) of the columns after and before."""
    pairs = []
    for role in ("after", "before"):
        if role not in sites.rules:
            continue
        known, number = sites.by_name(), {site: task for task, site in enumerate(tasks)}
        for site in sites.values(role):
            for found in _named(role, site, known, sites, reading):
                others = [number[other] for other in found if other in number]
                if len(others) != 1 or site not in number:
                    both = f"{sites.label(found[0])} and {sites.label(site)}"
                    raise reading.error(
                        f"{role} links {both}, but each name must stand for exactly one task."
                    )
                pairs.append((others[0], number[site]) if role == "after" else (number[site], others[0]))
    return pairs or None


def _named(role: str, site: int, known: Known, sites: Sites, reading: Reading) -> list[Any]:
    """What each name in a cell stands for. The cell is split only as far as it must be."""
    cell = sites.values(role)[site]
    for names in ([str(cell)], _items(cell, ";"), _items(cell), _items(cell, r"[;,|+\s]")):
        # pandas writes 3.0 for 3 in a column with gaps.
        found = [known.get(key_of(name)) or known.get(name.removesuffix(".0")) for name in names]
        if all(found):
            return found
    absent = next((name for name in _items(cell) if key_of(name) not in known), cell)
    cause = f"{brief(sites.rules[role].title)} of {sites.label(site)} is {brief(absent)}"
    if role == "allowed" and key_of(str(absent)) in ("none", "nobody"):
        raise reading.error(
            f"{cause}, so no robot may do it. Remove the row, or empty the cell to allow all."
        )
    noun = "robot" if role == "allowed" else "task"
    raise reading.error(f"{cause}, but no {noun} has that name. {LEAVE_OUT}{role}=")


def _items(cell: Any, separators: str = "[;,|+\n]") -> list[str]:
    parts = re.split(separators, cell.strip("[]")) if isinstance(cell, str) else cell or []
    return [text for part in parts if (text := part.strip().strip("'\""))]
