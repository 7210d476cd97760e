"""The scenarios of the reports `compare` and `schedule`, and the studies and measures behind `compare`."""

import itertools
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scakit.auctions import SCAS, Result, find_algorithm, solve
from scakit.auctions.algorithms import check_call
from scakit.errors import InputError, InputWarning, brief, flag, unknown, whole_number
from scakit.files import load
from scakit.problem import Scenario
from scakit.problem.prim import TOLERANCE
from scakit.study.design import EXTRAS, SCHEDULE_KEYS, Method, Study, spelled

_BUDGET = re.compile(r", [\d,]+ steps$")


def scenarios(
    files: Sequence[Any], num_tasks: int, num_robots: int | None, robots: Any, unrounded: bool, **given: Any
) -> list[Scenario] | list[dict[str, Any]]:
    """The user's files, or else the paper's random scenarios. None or [] leaves a choice open."""
    if robots is not None and num_robots is not None:
        raise InputError("Give robots or num_robots, not both.")
    given = {name: value for name, value in given.items() if value not in (None, [])}
    if files and "clumps" in given:
        raise InputError("clumps applies to random scenarios. The tasks of your files lie where they are.")
    if files:
        robots = num_robots if robots is None else robots
        paths = [files] if isinstance(files, str) else files
        return [load(path, robots=robots, unrounded=flag("unrounded", unrounded), **given) for path in paths]
    if robots is not None or flag("unrounded", unrounded):
        raise InputError("robots and unrounded apply to files. Random scenarios take num_robots.")
    sizes = {"num_tasks": num_tasks}
    if num_robots is not None:
        sizes["num_robots"] = num_robots
    return [sizes | given]


def comparison_studies(
    scenarios: Sequence[Any],
    algorithms: Sequence[Any],
    baselines: Sequence[Any],
    reference: str,
    budgets: Sequence[int],
    as_printed: bool,
    num_scenarios: int,
    seed: int,
) -> tuple[list[Study], str]:
    """The studies "defaults" and "budgets", and the label of the method that the others are held against.

    An algorithm is whatever `solve` takes, or a dict of "algorithm" and its settings, as in a `Study`.
    """
    if not algorithms:
        raise InputError("algorithms needs at least one name.")
    printed = flag("as_printed", as_printed)
    asked, beside = ([_method(given, printed) for given in some] for some in (algorithms, baselines or ()))
    methods: list[dict[str, Any]] = []
    for method in [*_usable(beside, [each for each in scenarios if isinstance(each, Scenario)]), *asked]:
        if method not in methods:
            methods.append(method)
    if len(methods) < 2:
        raise InputError("A comparison needs at least two algorithms, baselines included.")
    defaults = Study(scenarios, [m | {"history": True} for m in methods], num_scenarios, seed, "defaults")
    labelled = dict(zip(methods_of(defaults), methods, strict=True))

    counts = sorted({whole_number("A budget", budget, 1) for budget in budgets or ()})
    limited = [
        method | {"max_steps": steps, "label": f"{label}, {steps:,} steps"}
        for label, method in labelled.items()
        for entry in [find_algorithm(method["algorithm"])]
        if entry.takes("schedule")
        and not method.keys() & {"schedule", "max_steps", "time_limit", *SCHEDULE_KEYS}
        for steps in (count * entry.step_scale for count in counts)
    ]
    studies = [defaults]
    if limited:
        studies.append(Study(scenarios, limited, num_scenarios, seed, "budgets"))

    # A label names one method, and an algorithm's name the first that uses it.
    named = {
        m["algorithm"]: label for label, m in reversed(labelled.items()) if isinstance(m["algorithm"], str)
    }
    named |= {label: label for label in labelled}
    if reference and reference not in named:
        raise unknown("reference", reference, named)
    return studies, named.get(reference or "sw2") or list(labelled)[methods.index(asked[0])]


def _method(given: Any, as_printed: bool) -> dict[str, Any]:
    settings = dict(given) if isinstance(given, Mapping) else {"algorithm": given}
    if "algorithm" not in settings:
        raise InputError(f"Give an algorithm, or a mapping that has 'algorithm', not {brief(given)}.")
    entry = find_algorithm(settings["algorithm"])
    shown = spelled(
        {name: settings[name] for name in settings if name not in ("algorithm", "label", *EXTRAS)}
    )
    usual = {"as_printed": True} if as_printed and entry.name in SCAS else {}
    return {"label": f"{entry.label} {shown}".strip()} | usual | settings | {"polish": True}


def _usable(baselines: list[dict[str, Any]], given: list[Scenario]) -> list[dict[str, Any]]:
    """The baselines that can plan the user's scenarios. Warnings, which a report shows, say what is amiss."""
    refusals = {}
    for baseline, scenario in itertools.product(baselines, given):
        try:
            check_call(scenario, baseline["algorithm"], {})
        except InputError as error:
            refusals[baseline["label"]] = error
    notes = []
    if refusals:
        first_cause = next(iter(refusals.values()))
        notes.append(f"Baselines left out: {', '.join(refusals)}. {first_cause}")
    if any(scenario.before for scenario in given):
        notes.append(
            "Where tasks wait for others ('before'), the greedy auctions cannot plan, so savings are "
            "measured against a plan made by insertion. The polish leaves routes as they are."
        )
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=3)
    return [baseline for baseline in baselines if baseline["label"] not in refusals]


def methods_of(study: Study) -> dict[str, Method]:
    """A study's methods by their labels."""
    return {cell.method.columns["method"]: cell.method for cell in study.cells}


def twins(study: Study, reference: str) -> dict[str, str]:
    """The labels to leave out of a ranking, each with the label of the same algorithm that stays in.

    Corrected, SW¹SCA and SW²SCA differ only in how they treat robots that travel differently.
    """

    def alike(scenario: Scenario) -> bool:
        return np.ptp(scenario.speeds) == 0 and not scenario.rules & {"terrain", "robot_matrices"}

    if not all(alike(case.scenario(0)) for case in {cell.case for cell in study.cells}):
        return {}
    methods = methods_of(study).items()
    pairs = [
        (one, two)
        for one, first in methods
        for two, second in methods
        if (first.algorithm, second.algorithm) == ("sw1", "sw2") and first.options == second.options
        if not first.options.get("as_printed") and not first.own_code
    ]
    return dict(pair[::-1] if pair[0] == reference else pair for pair in pairs)


def without_budget(table: pd.DataFrame) -> pd.Series:
    """Each run's method, less the number of steps that its label has in the study "budgets"."""
    labels = table["method"].astype(str)
    return labels.where(table["study"] != "budgets", labels.str.replace(_BUDGET, "", regex=True))


def best_known(runs: pd.DataFrame, column: str) -> pd.Series:
    """For each run, the lowest value in a column that any run has on the same scenario and replicate."""
    return runs.groupby(["scenario", "replicate"], observed=True)[column].transform("min")


def performance_ratios(runs: pd.DataFrame, column: str = "cost") -> pd.Series:
    """Each run's cost over the best known: what Dolan and Moré's performance profile counts."""
    best = best_known(runs, column)
    return (runs[column] / best).where(runs[column] > best * (1 + TOLERANCE), 1.0)


def first_plan(study: Study, label: str) -> Result:
    """A method's first run, done again for its routes, which a store does not keep."""
    cell = next(cell for cell in study.cells if cell.method.columns["method"] == label)
    options = {name: value for name, value in cell.method.options.items() if name not in EXTRAS}
    scenario = cell.case.scenario(cell.scenario_seed(0))
    return solve(scenario, cell.method.algorithm, seed=cell.run_seed(0), progress=False, **options)
