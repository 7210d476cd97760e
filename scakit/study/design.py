"""What a study is to run: scenarios crossed with methods, and the identity and seeds of each run."""

import dataclasses
import hashlib
import inspect
import itertools
import json
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from scakit import usercode
from scakit.auctions import Annealer, Schedule, find_algorithm
from scakit.auctions.algorithms import Algorithm
from scakit.errors import InputError, brief, one_of, whole_number
from scakit.problem import Plan, Scenario
from scakit.problem.display import numbered
from scakit.problem.scenario import LABELS
from scakit.study.fingerprint import Digest

MAX_CELLS = 100_000
MAX_RUNS = 100_000_000
SCHEDULE_KEYS = ("t0", "t_cut", "beta")
EXTRAS = ("polish", "history")  # options that measure more of the same run
_UNLISTED = ("schedule", "history")  # options that get no column under their own name
RECIPE_KEYS = tuple(name for name in inspect.signature(Scenario.random).parameters if name != "seed")


def grid(**axes: Any) -> list[dict[str, Any]]:
    """Every combination of the values given. A list, range or array is an axis; anything else is one value.

    Examples
    --------
    >>> grid(num_tasks=[10, 50], speeds=(20, 1))
    [{'num_tasks': 10, 'speeds': (20, 1)}, {'num_tasks': 50, 'speeds': (20, 1)}]
    """
    values = [axis if isinstance(axis, list | range | np.ndarray) else [axis] for axis in axes.values()]
    whole_number("The number of combinations", math.prod(map(len, values)), 0, MAX_CELLS)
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
    if type(value) is Schedule:
        return dataclasses.asdict(value)
    if isinstance(value, Schedule):
        return f"{value.num_steps} temperatures #{Digest(value).hex[:12]}"
    if isinstance(value, nx.Graph):
        return f"{value.number_of_edges()} links #{Digest(value).hex[:12]}"
    if isinstance(value, Plan):
        return {"routes": value.routes}
    if isinstance(value, Annealer):
        return value.name
    if callable(value):
        return usercode.name_of(value)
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
            scenario, label, identity = Scenario.random(**given), spelled(given) or "random", canonical(given)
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

    algorithm: Any  # a name, or whatever else `solve` takes
    options: dict[str, Any]
    columns: dict[str, Any]

    @classmethod
    def of(cls, given: Any) -> "Method":
        options = dict(given) if isinstance(given, Mapping) else {"algorithm": given}
        chosen, label = options.pop("algorithm", None), options.pop("label", None)
        if not isinstance(chosen, str | Annealer | Algorithm) and not callable(chosen):
            raise InputError(f"Give an algorithm, or a dict that has 'algorithm', not {brief(given)}.")
        algorithm = chosen if _is_built_in(chosen) else find_algorithm(chosen).name
        if reserved := {"seed", "progress"} & options.keys():
            name = " and ".join(sorted(reserved))
            raise InputError(f"The study sets each run's {name}: leave it out of {algorithm}'s options.")
        columns = {name: _cell_value(value) for name, value in options.items() if name not in _UNLISTED}
        temperatures = {name: options.pop(name) for name in SCHEDULE_KEYS if name in options}
        schedule = options.get("schedule")
        if temperatures and schedule is not None:
            raise InputError("Give a schedule or t0, t_cut and beta, not both.")
        if temperatures:
            options["schedule"] = Schedule(**temperatures)
        elif type(schedule) is Schedule:
            columns |= {name: getattr(schedule, name) for name in SCHEDULE_KEYS}
            columns |= {} if schedule.steps is None else {"schedule_steps": schedule.steps}
        elif schedule is not None:
            columns["schedule"] = _cell_value(schedule)
        shown = {name: value for name, value in columns.items() if name not in EXTRAS and value is not None}
        label = f"{algorithm} {spelled(shown)}".strip() if label is None else str(label)
        return cls(chosen, options, {"method": label, "algorithm": algorithm, **columns})

    def loaded(self) -> "Method":
        """With "mine.py:name" as the file defines it now, so that a whole study runs one version of it."""
        if not isinstance(self.algorithm, str) or _is_built_in(self.algorithm):
            return self
        return dataclasses.replace(self, algorithm=usercode.load(*usercode.split(self.algorithm)))  # type: ignore[misc]

    @property
    def own_code(self) -> dict[str, Any]:
        """The parts that are the user's own code."""
        own = {
            name: value
            for name, value in self.options.items()
            if callable(value) or isinstance(value, Annealer)
        }
        return own if _is_built_in(self.algorithm) else own | {"algorithm": self.algorithm}

    @cached_property
    def identity(self) -> str:
        """The settings as JSON, with the user's functions by their names."""
        return canonical({"algorithm": self.columns["algorithm"], **self.options})


def _is_built_in(algorithm: Any) -> bool:
    return isinstance(algorithm, str) and not usercode.split(algorithm)


@dataclasses.dataclass(frozen=True, eq=False)
class Cell:
    """One method on one case. Its runs are its replicates 0, 1, 2, ..."""

    case: Case
    method: Method
    seed: int

    @cached_property
    def settings(self) -> dict[str, Any]:
        """What decides the results, but for the code."""
        parts = {"scenario": json.loads(self.case.identity), "method": json.loads(self.method.identity)}
        return parts | {"seed": self.seed}

    def identity(self, code: str) -> str:
        """Everything that decides the results, as JSON. The user's code is read anew for it."""
        own = self.method.own_code  # which may also read the scenario's names
        own_code = {"own_code": Digest([own, self.case.source]).hex} if own else {}
        return canonical(self.settings | {"code": code} | own_code)

    def scenario_seed(self, replicate: int) -> int:
        """The same in every cell, so that fleets and objectives are also compared on the same tasks."""
        return derived_seed(self.seed, replicate)

    def run_seed(self, replicate: int) -> int:
        return run_seed(self.settings, replicate)


def run_seed(settings: dict[str, Any], replicate: int) -> int:
    """The seed of one of a cell's runs. Asking for `EXTRAS` leaves the run as it was."""
    search = {name: value for name, value in settings["method"].items() if name not in EXTRAS}
    parts = canonical(settings["scenario"]), canonical(search | {"polish": None})
    return derived_seed(settings["seed"], replicate, *parts)


def stored_columns(settings: dict[str, Any]) -> dict[str, Any]:
    """The columns that describe a cell, for a store that kept its settings but no labels."""
    scenario, method = settings["scenario"], dict(settings["method"])
    case = {"scenario": f"#{scenario['sha256'][:12]}"} if "sha256" in scenario else Case.of(scenario).columns
    if isinstance(method.get("schedule"), dict):
        method["schedule"] = Schedule(**method["schedule"])
    return case | Method.of(method).columns


class Study:
    """Every method on every scenario, `num_scenarios` times over. Give it to `run`.

    Parameters
    ----------
    scenarios
        Each is a dict of arguments for `Scenario.random`, drawn afresh for each replicate, or a `Scenario`,
        on which the replicates differ only in their seeds.
    methods
        Each is an algorithm as `solve` takes it, or a dict of "algorithm" and options of `solve`. "t0",
        "t_cut" and "beta" may stand for a schedule, and "label" names the method in the table.
    num_scenarios
        The number of replicates.
    seed
        All other seeds derive from it.
    name
        Fills the table's column `study`.

    Examples
    --------
    >>> Study(grid(num_tasks=[10, 50]), ["ssi", {"algorithm": "sw2", "beta": 1.01}], num_scenarios=5)
    <Study 20 runs>
    """

    def __init__(
        self, scenarios: Any, methods: Any, num_scenarios: int = 20, seed: int = 0, name: str = ""
    ) -> None:
        scenarios, methods = _listed("scenario", scenarios), _listed("method", methods)
        size = whole_number("Scenarios times methods", len(scenarios) * len(methods), 1, MAX_CELLS)
        self.num_scenarios = whole_number("num_scenarios", num_scenarios, 1, MAX_RUNS // size)
        self.seed, self.name = whole_number("seed", seed), str(name)
        cases = _labelled([Case.of(source) for source in scenarios], "scenario")
        chosen = _labelled([Method.of(given) for given in methods], "method")
        self.cells = tuple(Cell(case, method, self.seed) for case in cases for method in chosen)

    def __len__(self) -> int:
        return len(self.cells) * self.num_scenarios

    def __repr__(self) -> str:
        return f"<Study {self.name + ': ' if self.name else ''}{len(self):,} runs>"


def _listed(what: str, given: Any) -> list[Any]:
    many = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    items = list(itertools.islice(given, MAX_CELLS + 1)) if many else [given]
    if not 1 <= len(items) <= MAX_CELLS:
        raise InputError(f"A study needs at least one {what}, and takes at most {MAX_CELLS:,}.")
    return items


def _labelled(items: list[Any], column: str) -> list[Any]:
    """Refuse repeats, which would count twice, and tell namesakes apart."""
    identities = set()
    for item, label in zip(items, numbered(item.columns[column] for item in items), strict=True):
        identity = item.identity, Digest(item.own_code).hex if column == "method" else ""
        if identity in identities:
            raise InputError(f"The {column} {brief(item.columns[column])} is in the study twice.")
        identities.add(identity)
        item.columns[column] = label
    return items


def _digest(scenario: Scenario) -> str:
    """The scenario's fingerprint, which follows from its fields."""
    optional = {
        field.name for field in dataclasses.fields(scenario) if field.default is not dataclasses.MISSING
    }
    if optional.intersection(scenario.to_dict()).difference(LABELS):
        return scenario.fingerprint
    # Runs take their seeds from this hash, so a scenario with no optional field keeps this fixed form.
    kind = [scenario.objective, scenario.closed, scenario.metric, scenario.num_tasks, scenario.num_robots]
    digest = hashlib.sha256(canonical(kind).encode())
    for array in (scenario.tasks, scenario.robots, scenario.speeds, scenario.matrix):
        digest.update(b"" if array is None else np.ascontiguousarray(array, dtype="<f8").tobytes())
    return digest.hexdigest()


def _cell_value(value: Any) -> Any:
    plain = json.loads(canonical(value))
    return canonical(plain) if isinstance(plain, list | dict) else plain


def spelled(values: Mapping[str, Any]) -> str:
    """Settings as "name=value name=value"."""
    return " ".join(f"{name}={_cell_value(value)}" for name, value in values.items())
