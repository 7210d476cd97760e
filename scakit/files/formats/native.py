"""The kit's own JSON format, which keeps scenarios, plans and results whole."""

import base64
import dataclasses
import difflib
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from scakit.auctions.annealing.schedule import ListedSchedule, Schedule
from scakit.auctions.result import History, Result
from scakit.errors import InputError, brief, flag, one_of, real_number, whole_number
from scakit.files.source import Reading
from scakit.files.tables.sheets import pick
from scakit.files.tables.vocabulary import bears_on_plan
from scakit.files.writing import write_text
from scakit.problem import Plan, Scenario, checks, price

FORMAT, VERSION = "scakit", 3
PACK_ABOVE = 250_000  # entries; a larger table is stored as base64, which needs no Python number for each
_PLAN_FIELDS = ("scenario", "routes", "robot_costs")
_RESULT_FIELDS = {f.name: f for f in dataclasses.fields(Result) if f.name not in _PLAN_FIELDS}


def summary(plan: Plan) -> dict[str, Any]:
    """A plan or result as JSON values, without the two bulky parts: the scenario and the history."""
    values = {"objective": plan.scenario.objective, "cost_unit": plan.cost_unit, **_routes(plan)}
    if isinstance(plan, Result):
        values |= {name: getattr(plan, name) for name in _RESULT_FIELDS if name != "history"}
        values["options"] = dict(plan.options)
        values["schedule"] = plan.schedule and vars(plan.schedule)
        if isinstance(plan.schedule, ListedSchedule):
            values["schedule"] = {"values": plan.schedule.values}
        values["polished"] = plan.polished and _routes(plan.polished)
    return values


def _routes(plan: Plan) -> dict[str, Any]:
    values: dict[str, Any] = {"cost": plan.cost, "robot_costs": plan.robot_costs, "routes": plan.routes}
    if plan.has_own_costs:
        values["own_bid"] = True  # the costs came from a user's function, so a reader cannot check them
    return values


def write(thing: Scenario | Plan, path: Path) -> None:
    document: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    scenario = thing if isinstance(thing, Scenario) else thing.scenario
    if isinstance(thing, Plan):
        document |= summary(thing)
    document["scenario"] = scenario.to_dict()
    if isinstance(thing, Result) and thing.history is not None:
        document["history"] = thing.history.__getstate__()
    write_text(path, _lines(document) + "\n")


def _lines(value: Any, indent: str = "") -> str:
    """JSON with a line for each key."""
    if not isinstance(value, dict) or not value:
        return dumps(value)
    inner = indent + " "
    lines = ",\n".join(f"{inner}{dumps(key)}: {_lines(item, inner)}" for key, item in value.items())
    return f"{{\n{lines}\n{indent}}}"


def dumps(value: Any, ascii_only: bool = False) -> str:
    """Strict JSON on one line."""
    return json.dumps(value, ensure_ascii=ascii_only, allow_nan=False, default=_plain)


def _plain(array: np.ndarray) -> Any:
    if array.size > PACK_ABOVE and array.shape[-1] != 2:
        kind = {"b": "|b1", "i": "<i8"}.get(array.dtype.kind, "<f8")
        text = base64.b64encode(array.astype(kind).tobytes()).decode()
        return {"dtype": kind, "shape": array.shape, "base64": text}
    values = array.astype(object)
    values[~np.isfinite(array)] = [str(value) for value in array[~np.isfinite(array)]]
    return values.tolist()


def _unpacked(value: Any) -> Any:
    """An array that `_plain` packed, and any other value as it is."""
    if not isinstance(value, dict) or "base64" not in value:
        return value
    try:
        kind = one_of("dtype", value["dtype"], ("<f8", "<i8", "|b1"))
        entries = np.frombuffer(base64.b64decode(value["base64"], validate=True), kind)
        return entries.reshape(value["shape"] or (math.isqrt(len(entries)), -1))
    except (KeyError, TypeError, ValueError):
        raise InputError("A packed table is damaged.") from None


def is_saved(document: Any) -> bool:
    """Whether a JSON document claims to be in this format."""
    if not isinstance(document, dict):
        return False
    return document.get("format") == FORMAT or {"version", "scenario"} <= document.keys()


def has_scenarios(document: Any) -> bool:
    """Whether JSON is saved, or spells out a scenario's arguments with bare pairs, or is a list of those."""
    if isinstance(document, list):
        return bool(document) and all(isinstance(case, dict) and has_scenarios(case) for case in document)
    if not isinstance(document, dict):
        return False
    return is_saved(document) or (
        _lists_pairs(document.get("tasks")) and _lists_pairs(document.get("robots"))
    )


def _lists_pairs(places: Any) -> bool:
    """Whether places are a list, and not one of records."""
    return isinstance(places, list) and not (places and isinstance(places[0], dict))


def read(document: Any, reading: Reading) -> Scenario:
    if isinstance(document, list):
        cases = {str(case.get("name", number)): case for number, case in enumerate(document, 1)}
        document = cases[pick(list(cases), list(cases), reading, "scenarios")]
    with reading.blamed():
        if is_saved(document):
            return read_scenario(document)
        fields = Scenario.__dataclass_fields__
        for key in (others := [key for key in document if key not in fields]):
            if close := difflib.get_close_matches(str(key).lower()[:50], fields, n=1, cutoff=0.8):
                raise InputError(f"Unknown key {brief(key)}. Did you mean {close[0]!r}?")
        reading.unused([key for key in others if bears_on_plan(str(key))], "it is no argument of Scenario")
        return scenario_from({key: document[key] for key in document if key in fields})


def read_scenario(document: dict[str, Any]) -> Scenario:
    """The scenario of a saved scenario, plan or result."""
    version = whole_number("The format's version", document.get("version"), 1)
    if version > VERSION:
        raise InputError(f"The file has format version {version}, and needs a newer scakit than this.")
    return scenario_from(_object("scenario", document.get("scenario"), Scenario, "tasks", "robots"))


def scenario_from(fields: dict[str, Any]) -> Scenario:
    """A scenario from JSON values named as its arguments are."""
    fields = dict(fields)
    for name in ("name", "unit", "speed_unit", "crs"):
        _typed(name, fields.get(name, ""), str)
    for name in ("notes", "task_names", "robot_names"):
        if name in fields and (fields[name] is not None or name == "notes"):
            _typed(name, fields[name], list)
    if isinstance(fields.get("matrix"), str):  # version 1 packed only a square matrix, as bare base64
        fields["matrix"] = {"dtype": "<f8", "shape": None, "base64": fields["matrix"]}
    return Scenario(**{name: _unpacked(value) for name, value in fields.items()})


def read_result(document: dict[str, Any]) -> Plan:
    """The saved result, or the saved plan where no algorithm made it."""
    scenario = read_scenario(document)
    if "routes" not in document:
        raise InputError("The file holds a scenario but no plan. Open it with load.")
    plan = _read_plan(scenario, document)
    if "algorithm" not in document:
        return plan
    given = {name: document[name] for name in _RESULT_FIELDS if document.get(name) is not None}
    fields = {name: _read_field(name, value, scenario) for name, value in given.items()}
    _object("result", fields, Result, "algorithm", "initial_cost")
    return Result(scenario, plan.routes, plan.robot_costs, **fields)


def _read_plan(scenario: Scenario, values: dict[str, Any]) -> Plan:
    plan = price(scenario, _typed("routes", values.get("routes"), list))
    costs = checks.numbers("robot_costs", values.get("robot_costs", plan.robot_costs))
    if costs.shape != (scenario.num_robots,) or not np.isfinite(costs).all():
        raise InputError("robot_costs must hold a finite number for each robot.")
    plan = Plan(scenario, plan.routes, tuple(costs.tolist()))
    if not flag("own_bid", values.get("own_bid", False)) and plan.has_own_costs:
        raise InputError("robot_costs are not what the routes cost. After an edit, remove that key.")
    return plan


def _read_field(name: str, value: Any, scenario: Scenario) -> Any:
    if name == "schedule" and "values" in _typed(name, value, dict):
        return Schedule.of(_unpacked(value["values"]))
    if name == "schedule":
        return Schedule(**_object(name, value, Schedule))
    if name == "polished":
        return _read_plan(scenario, _typed(name, value, dict))
    if name == "history":
        return _read_history(_object(name, value, History, *History.__dataclass_fields__))
    if name == "options":
        pairs = _typed(name, value, dict).items()
        return tuple((key, _typed(f"The option {key}", item, int | float | str)) for key, item in pairs)
    if name == "component_sizes":
        return tuple(whole_number(name, count) for count in _typed(name, value, list))
    kind = _RESULT_FIELDS[name].type
    if kind is int:
        return whole_number(name, value)
    return real_number(name, value) if kind is float else _typed(name, value, kind)


def _read_history(columns: dict[str, Any]) -> History:
    for name, values in columns.items():
        if (table := _unpacked(values)) is not values:
            columns[name] = table.tolist()
    arrays = {}
    for name, values in columns.items():
        array = checks.numbers(f"The history's {name}", _typed(f"The history's {name}", values, list))
        if array.shape != (len(_typed("The history's steps", columns["steps"], list)),):
            raise InputError("The history's columns must be flat lists of one length.")
        kinds = set(map(type, values))
        if kinds == {bool}:
            arrays[name] = array.astype(bool)
        elif kinds == {int} and np.abs(array).max() < 2**53:  # up to there, a float holds every integer
            arrays[name] = array.astype(np.int64)
        else:
            arrays[name] = array.astype(float)
    return History(**arrays)


def _typed(what: str, value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        expected = {str: "text", list: "a list", dict: "an object"}.get(kind, "a single value")
        raise InputError(f"{what} must be {expected}, not {brief(value)}.")
    return value


def _object(what: str, value: Any, cls: Any, *required: str) -> dict[str, Any]:
    """`value`, if it is an object whose keys are fields of the dataclass `cls`."""
    for key in _typed(what, value, dict):
        one_of(f"key of the {what}", key, cls.__dataclass_fields__)
    for key in required:
        if key not in value:
            raise InputError(f"The {what} lacks {key!r}.")
    return dict(value)
