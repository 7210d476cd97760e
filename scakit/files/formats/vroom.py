"""VROOM's problems, as far as the kit models them."""

from typing import Any

import numpy as np

from scakit.errors import InputError, brief, whole_number
from scakit.files.limits import MAX_ROWS
from scakit.files.sites import Matrix, Rule, Sites
from scakit.files.source import Reading
from scakit.files.tables import matrices
from scakit.files.tables.sheets import read_records

_TITLES = {"service": "service (s)", "max_travel_time": "max_time (s)", "max_distance": "max_distance (m)"}
_TITLES |= {"skills": "skills", "max_tasks": "max_tasks"}
_READ = {
    *_TITLES,
    "id",
    "description",
    "type",
    "profile",
    "speed_factor",
    "after",
    "vehicles",
    "jobs",
    "options",
}
_READ |= {
    "location",
    "location_index",
    "start",
    "start_index",
    "end",
    "end_index",
    "shipments",
    "matrix",
    "matrices",
}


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


def _read(document: dict[str, Any], reading: Reading) -> Sites:
    vehicles, jobs, shipments = (
        document["vehicles"],
        list(document.get("jobs", ())),
        document.get("shipments", ()),
    )
    for shipment in shipments:
        shared = {key: value for key, value in shipment.items() if key not in ("pickup", "delivery")}
        first, then = (
            shared | shipment[k] | {"id": f"{k} {shipment[k]['id']}"} for k in ("pickup", "delivery")
        )
        jobs += [first, then | {"after": [first["id"]]}]
    if shipments and len(vehicles) > 1:
        reading.note("In the shipments each pickup comes before its delivery, but another robot may deliver")
    if len(jobs) + len(vehicles) > MAX_ROWS or not vehicles:
        raise reading.error(f"A VROOM problem needs a vehicle, and at most {MAX_ROWS:,} jobs and vehicles.")
    for vehicle in (vehicle for vehicle in vehicles if not vehicle.keys() & {"start", "start_index"}):
        raise reading.error(f"The VROOM vehicle {brief(vehicle.get('id'))} needs a start or a start_index.")
    ending = [row for row, vehicle in enumerate(vehicles) if vehicle.keys() & {"end", "end_index"}]
    points = [(job, "location") for job in jobs] + [(vehicle, "start") for vehicle in vehicles]
    points += [(vehicles[row], "end") for row in ending]
    tables = document.get("matrices") or (
        {"car": {"durations": document["matrix"]}} if "matrix" in document else {}
    )
    placed = not tables or all(key in item for item, key in points)
    records = []
    for item, key in points:
        record = {"kind": "robot" if key == "start" else "task", "name": item.get("id")}
        record |= dict(zip(("lon", "lat"), item[key], strict=True)) if placed else {}
        record |= {_TITLES.get(k, k): item[k] for k in (*_TITLES, "after") if k in item and key != "end"}
        records.append(record | ({"speed": item.get("speed_factor", 1)} if key == "start" and tables else {}))
    sites = read_records(records, reading.but(purpose="names"), "job or vehicle")
    sites.kinds[len(points) - len(ending) :] = ["end"] * len(ending)
    sites.rules["end"] = Rule(
        "end", {len(jobs) + row: site for site, row in enumerate(ending, len(jobs) + len(vehicles))}
    )
    unused = [key for item in (document, *vehicles, *jobs) for key in item if key not in _READ]
    unused += ["speed_factor"] * (not tables and any("speed_factor" in vehicle for vehicle in vehicles))
    if not tables:
        reading.note("The VROOM problem has no matrix, so distances are great circles and not roads")
    else:
        profiles, indices = {}, [item[f"{key}_index"] for item, key in points]
        labels = [f"{key} of {item.get('id')}" for item, key in points]
        matrices.check_size(len(indices), reading)
        for name in dict.fromkeys(vehicle.get("profile", "car") for vehicle in vehicles):
            unused += [f"{name}.{key}" for key in tables[name] if key != "durations"]
            rows = tables[name]["durations"]
            with reading.blamed():
                indices = [whole_number("A VROOM index", index, 0, len(rows) - 1) for index in indices]
            if any(len(row) != len(rows) for row in rows):
                raise reading.error(f"The VROOM matrix {brief(name)} is not square.")
            values = np.array(rows, float)[np.ix_(indices, indices)]
            profiles[name] = matrices.checked(values, labels, None, reading)
        own = {len(jobs) + row: profiles[v.get("profile", "car")] for row, v in enumerate(vehicles)}
        sites.matrix, sites.profiles = (
            Matrix(own[len(jobs)], None, "s", True),
            own if len(profiles) > 1 else {},
        )
    if "service" in sites.rules and any(sites.values("service").values()):
        reading.note("Costs and limits here count service times, which VROOM's leave out")
    reading.unused(list(dict.fromkeys(unused)))
    return sites
