"""VROOM's problems, as far as the kit models them."""

from typing import Any

import numpy as np

from scakit.errors import InputError, brief, whole_number
from scakit.files.formats.documents import read_records
from scakit.files.sites import Matrix, Rule, Sites
from scakit.files.source import Reading
from scakit.files.tables import matrices
from scakit.problem import checks
from scakit.problem.limits import MAX_ROBOTS, MAX_TASKS

_TITLES = {"service": "service (s)", "max_travel_time": "max_time (s)", "max_distance": "max_distance (m)"}
_TITLES |= {"skills": "skills", "max_tasks": "max_tasks"}
_READ = """id description type profile speed_factor after vehicles jobs shipments options matrix matrices
    location location_index start start_index end end_index"""


def is_problem(document: Any) -> bool:
    """Whether JSON has VROOM's two lists, with places as VROOM gives them. Other keys make tables."""
    if not isinstance(document, dict) or not isinstance(document.get("vehicles"), list):
        return False
    jobs = document.get("jobs")
    first = jobs[0] if isinstance(jobs, list) and jobs and isinstance(jobs[0], dict) else {}
    return "shipments" in document or "location_index" in first or isinstance(first.get("location"), list)


def read(document: dict[str, Any], reading: Reading) -> Sites:
    try:
        return _read(document, reading)
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else "a value is of the wrong kind"
        raise reading.error(f"This VROOM problem cannot be read: {problem}.") from None


def _jobs(document: dict[str, Any], reading: Reading) -> list[dict[str, Any]]:
    """The jobs, and then each shipment's pickup and delivery."""
    jobs, shipments = list(document.get("jobs", ())), document.get("shipments", ())
    with reading.blamed():
        whole_number("The number of jobs", len(jobs) + 2 * len(shipments), 0, MAX_TASKS)
    for shipment in shipments:
        shared = {key: value for key, value in shipment.items() if key not in ("pickup", "delivery")}
        pickup, delivery = (f"{step} {shipment[step]['id']}" for step in ("pickup", "delivery"))
        jobs.append(shared | shipment["pickup"] | {"id": pickup})
        jobs.append(shared | shipment["delivery"] | {"id": delivery, "after": [pickup]})
    return jobs


def _axes(points: list[Any], has_matrix: bool) -> tuple[str, ...]:
    """What the locations are. Beside a matrix VROOM does not use them, so they may be planar, or absent."""
    if not has_matrix:
        return "lon", "lat"
    if not all(key in item for item, key in points):
        return ()
    are_degrees = (np.abs(np.array([item[key] for item, key in points], float)) <= (180, 90)).all()
    return ("lon", "lat") if are_degrees else ("x", "y")


def _record(item: dict[str, Any], key: str, axes: tuple[str, ...], has_matrix: bool) -> dict[str, Any]:
    """A job's location, or a vehicle's start or end, as a row of a table of places."""
    record = {"kind": "robot" if key == "start" else "task", "name": item.get("id")}
    if axes:
        record |= dict(zip(axes, item[key], strict=True))
    if key != "end":
        record |= {_TITLES.get(rule, rule): item[rule] for rule in (*_TITLES, "after") if rule in item}
    if key == "start" and has_matrix:
        record["speed"] = item.get("speed_factor", 1)
    return record


def _read(document: dict[str, Any], reading: Reading) -> Sites:
    vehicles, jobs = document["vehicles"], _jobs(document, reading)
    with reading.blamed():
        whole_number("The number of vehicles", len(vehicles), 0, MAX_ROBOTS)
    if not vehicles or not all(vehicle.keys() & {"start", "start_index"} for vehicle in vehicles):
        raise reading.error("A VROOM problem needs vehicles, each with a start or a start_index.")
    ending = [row for row, item in enumerate(vehicles, len(jobs)) if item.keys() & {"end", "end_index"}]
    points = [(job, "location") for job in jobs] + [(vehicle, "start") for vehicle in vehicles]
    points += [(points[row][0], "end") for row in ending]
    tables = {"car": {"durations": document["matrix"]}} if "matrix" in document else document.get("matrices")
    names = [vehicle.get("profile", "car") for vehicle in vehicles]
    if tables:
        matrices.check_size(len(points), reading)
        matrices.check_tables(len(vehicles) if len(set(names)) > 1 else 1, len(points), reading)
    axes = _axes(points, bool(tables))
    records = [_record(item, key, axes, bool(tables)) for item, key in points]
    sites = read_records(records, reading.but(purpose="names"), "job or vehicle")
    sites.shipments = [(row, row + 1) for row in range(len(document.get("jobs", ())), len(jobs), 2)]
    first_end = len(points) - len(ending)
    sites.kinds[first_end:] = ["end"] * len(ending)
    sites.rules["end"] = Rule("end", {row: site for site, row in enumerate(ending, first_end)})
    known = {*_TITLES, *_READ.split()} - (set() if tables else {"speed_factor"})
    unused = dict.fromkeys(key for item in (document, *vehicles, *jobs) for key in item if key not in known)
    reading.unused(list(unused))
    if not tables:
        reading.note("The VROOM problem has no matrix, so distances are great circles and not roads")
        return sites
    durations = {name: _durations(name, tables[name], points, reading) for name in dict.fromkeys(names)}
    sites.matrix = Matrix(durations[names[0]], None, "s", True)
    sites.profiles = {row: durations[name] for row, name in enumerate(names, len(jobs)) if len(durations) > 1}
    if any(sites.values("service").values()):
        reading.note("Costs and limits here count service times, which VROOM's leave out")
    return sites


def _durations(name: str, table: dict[str, Any], points: list[Any], reading: Reading) -> np.ndarray:
    """One profile's times between the jobs, starts and ends."""
    reading.unused([f"{name}.{key}" for key in table if key != "durations"], "durations are the cost")
    if any(len(row) != len(table["durations"]) for row in table["durations"]):
        raise reading.error(f"The VROOM matrix {brief(name)} is not square.")
    with reading.blamed():
        values = checks.numbers(f"The durations of {brief(name)}", table["durations"])
        at = [whole_number(f"{key}_index", item[f"{key}_index"], 0, len(values) - 1) for item, key in points]
    labels = [f"{key} of {item.get('id')}" for item, key in points]
    return matrices.checked(values[np.ix_(at, at)], labels, None, reading)
