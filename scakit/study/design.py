"""What a study is to run: scenarios crossed with methods, and the identity and seeds of each run."""

import dataclasses
import hashlib
import inspect
import itertools
import json
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from scakit.auctions import Schedule
from scakit.errors import InputError, brief, one_of, whole_number
from scakit.problem import Plan, Scenario

MAX_CELLS = 100_000
MAX_RUNS = 100_000_000
SCHEDULE_KEYS = ("t0", "t_cut", "beta")
RECIPE_KEYS = tuple(name for name in inspect.signature(Scenario.random).parameters if name != "seed")


def grid(**axes: Any) -> list[dict[str, Any]]:
    """Every combination of the values given. A list, range or array is an axis; anything else is one value.

    Examples
    --------
    >>> grid(num_tasks=[10, 50], speeds=(20, 1))
    [{'num_tasks': 10, 'speeds': (20, 1)}, {'num_tasks': 50, 'speeds': (20, 1)}]
    """
    values = [axis if isinstance(axis, list | range | np.ndarray) else [axis] for axis in axes.values()]
    whole_number(
        "The number of combinations", np.prod([len(axis) for axis in values], dtype=float), 0, MAX_CELLS
    )
    for name, axis in zip(axes, values, strict=True):
        if not len(axis):
            raise InputError(f"The list of values for {name} is empty.")
    return [dict(zip(axes, choice, strict=True)) for choice in itertools.product(*values)]


def canonical(value: Any) -> str:
    """JSON that is the same text for the same value."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Schedule):
        return dataclasses.asdict(value)
    if isinstance(value, Plan):
        return {"routes": value.routes}
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    raise InputError(f"A study cannot record the value {brief(value)}.")


def derived_seed(*parts: Any) -> int:
    """A seed that depends on nothing but `parts`. 48 bits survive a spreadsheet's 15 digits."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:6])


@dataclasses.dataclass(frozen=True, eq=False)
class Case:
    """One source of scenarios: a given scenario, or the arguments of `Scenario.random`."""

    source: Scenario | dict[str, Any]
    identity: str
    columns: dict[str, Any]

    @classmethod
    def of(cls, source: Any) -> "Case":
        if isinstance(source, Scenario):
            scenario, given, label = source, {}, source.name or "scenario"
            identity = canonical({"sha256": _digest(source)})
        elif isinstance(source, Mapping):
            source = given = {one_of("scenario setting", key, RECIPE_KEYS): source[key] for key in source}
            scenario, label, identity = Scenario.random(**given), _label(given) or "random", canonical(given)
        else:
            raise InputError(
                f"Give a Scenario, or Scenario.random's arguments as a dict, not {brief(source)}."
            )
        sizes = {name: getattr(scenario, name) for name in ("num_tasks", "num_robots", "objective")}
        others = {name: _cell_value(value) for name, value in given.items() if name not in sizes}
        return cls(source, identity, {"scenario": label, **sizes, **others, "unit": scenario.cost_unit})

    def scenario(self, seed: int) -> Scenario:
        return self.source if isinstance(self.source, Scenario) else Scenario.random(seed=seed, **self.source)


@dataclasses.dataclass(frozen=True, eq=False)
class Method:
    """An algorithm with its options."""

    algorithm: str
    options: dict[str, Any]
    columns: dict[str, Any]

    @classmethod
    def of(cls, given: Any) -> "Method":
        options = {"algorithm": given} if isinstance(given, str) else given
        if not isinstance(options, Mapping) or not isinstance(options.get("algorithm"), str):
            raise InputError(f"Give an algorithm's name, or a dict that has 'algorithm', not {brief(given)}.")
        options = dict(options)
        algorithm, label = options.pop("algorithm"), options.pop("label", None)
        for name in {"seed", "progress"} & options.keys():
            raise InputError(f"The study sets each run's {name}: leave it out of {algorithm}'s options.")
        columns = {name: _cell_value(value) for name, value in options.items() if name != "schedule"}
        temperatures = {name: options.pop(name) for name in SCHEDULE_KEYS if name in options}
        schedule = options.get("schedule")
        if temperatures and schedule is not None:
            raise InputError("Give a schedule or t0, t_cut and beta, not both.")
        if temperatures:
            options["schedule"] = Schedule(**temperatures)
        elif isinstance(schedule, Schedule):
            columns |= {name: getattr(schedule, name) for name in SCHEDULE_KEYS}
            columns |= {} if schedule.steps is None else {"schedule_steps": schedule.steps}
        shown = {name: value for name, value in columns.items() if name != "polish" and value is not None}
        label = f"{algorithm} {_label(shown)}".strip() if label is None else str(label)
        return cls(algorithm, options, {"method": label, "algorithm": algorithm, **columns})

    @cached_property
    def identity(self) -> str:
        # A function's name does not identify it. Its address does, for as long as the study lives.
        functions = {name: id(value) for name, value in self.options.items() if callable(value)}
        return canonical({"algorithm": self.algorithm, **self.options, **functions})

    @cached_property
    def search(self) -> str:
        """The part of the identity that seeds a run. Asking for the polish leaves the run as it was."""
        return canonical({"algorithm": self.algorithm, **self.options, "polish": None})


@dataclasses.dataclass(frozen=True, eq=False)
class Cell:
    """One method on one case. Its runs are its replicates 0, 1, 2, ..."""

    case: Case
    method: Method
    seed: int

    def identity(self, code: str) -> str:
        """Everything that decides the results, as JSON."""
        parts = {"scenario": json.loads(self.case.identity), "method": json.loads(self.method.identity)}
        return canonical({**parts, "seed": self.seed, "code": code})

    def scenario_seed(self, replicate: int) -> int:
        """The same in every cell, so that fleets and objectives are also compared on the same tasks."""
        return derived_seed(self.seed, replicate)

    def run_seed(self, replicate: int) -> int:
        return derived_seed(self.seed, replicate, self.case.identity, self.method.search)


class Study:
    """Every method on every scenario, `num_scenarios` times over. Give it to `run`.

    Parameters
    ----------
    scenarios
        Each is a dict of arguments for `Scenario.random`, drawn afresh for each replicate, or a `Scenario`,
        on which the replicates differ only in their seeds.
    methods
        Each is an algorithm's name, or a dict of "algorithm" and options of `solve`. "t0", "t_cut" and "beta"
        may stand for a schedule, and "label" names the method in the table.
    num_scenarios
        The number of replicates.
    seed
        All other seeds derive from it.
    name
        Fills the table's column `study`.
    """

    def __init__(
        self, scenarios: Any, methods: Any, num_scenarios: int = 20, seed: int = 0, name: str = ""
    ) -> None:
        cases = _labelled([Case.of(source) for source in _listed("scenario", scenarios)], "scenario")
        chosen = _labelled([Method.of(given) for given in _listed("method", methods)], "method")
        size = whole_number("Scenarios times methods", len(cases) * len(chosen), 1, MAX_CELLS)
        self.num_scenarios = whole_number("num_scenarios", num_scenarios, 1, MAX_RUNS // size)
        self.seed, self.name = whole_number("seed", seed), str(name)
        self.cells = tuple(Cell(case, method, self.seed) for case in cases for method in chosen)

    def __len__(self) -> int:
        return len(self.cells) * self.num_scenarios

    def __repr__(self) -> str:
        return f"<Study {self.name + ': ' if self.name else ''}{len(self):,} runs>"


def _listed(what: str, given: Any) -> list[Any]:
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else [given]
    if not items:
        raise InputError(f"A study needs at least one {what}.")
    return items


def _labelled(items: list[Any], column: str) -> list[Any]:
    """Refuse repeats, which would count twice, and tell namesakes apart."""
    identities, labels = set(), set()
    for item in items:
        label = item.columns[column]
        if item.identity in identities:
            raise InputError(f"The {column} {brief(label)} is in the study twice.")
        numbered = itertools.chain([label], (f"{label} ({n})" for n in itertools.count(2)))
        item.columns[column] = next(name for name in numbered if name not in labels)
        identities.add(item.identity)
        labels.add(item.columns[column])
    return items


def _digest(scenario: Scenario) -> str:
    """A hash of all that bears on a cost. Names and units do not."""
    kind = [scenario.objective, scenario.closed, scenario.metric, scenario.num_tasks, scenario.num_robots]
    digest = hashlib.sha256(canonical(kind).encode())
    for array in (scenario.tasks, scenario.robots, scenario.speeds, scenario.matrix):
        digest.update(b"" if array is None else np.ascontiguousarray(array, dtype="<f8").tobytes())
    return digest.hexdigest()


def _cell_value(value: Any) -> Any:
    plain = json.loads(canonical(value))
    return canonical(plain) if isinstance(plain, list | dict) else plain


def _label(values: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={_cell_value(value)}" for name, value in values.items())
