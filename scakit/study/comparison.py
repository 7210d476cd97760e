"""The studies behind the reports `compare` and `schedule`."""

from collections.abc import Sequence
from typing import Any

from scakit.auctions import ALGORITHMS, SCAS, Result, label_of, options_of, solve
from scakit.errors import InputError, flag, one_of, whole_number
from scakit.files import load
from scakit.problem import Scenario
from scakit.study.design import Study


def scenarios(
    files: Sequence[Any], num_tasks: int, num_robots: int | None, robots: Any, unrounded: bool, **given: Any
) -> list[Scenario] | list[dict[str, Any]]:
    """The user's files, or else the paper's random scenarios. None or [] leaves a choice open."""
    if robots is not None and num_robots is not None:
        raise InputError("Give robots or num_robots, not both.")
    given = {name: value for name, value in given.items() if value not in (None, [])}
    if files:
        robots = num_robots if robots is None else robots
        paths = [files] if isinstance(files, str) else files
        return [load(path, robots=robots, unrounded=flag("unrounded", unrounded), **given) for path in paths]
    if robots is not None or flag("unrounded", unrounded):
        raise InputError("robots and unrounded apply to files. Random scenarios take num_robots.")
    return [{"num_tasks": num_tasks, **({} if num_robots is None else {"num_robots": num_robots}), **given}]


def comparison_studies(
    scenarios: Sequence[Any],
    algorithms: Sequence[str],
    baselines: Sequence[str],
    reference: str,
    budgets: Sequence[int],
    as_printed: bool,
    num_scenarios: int,
    seed: int,
) -> tuple[list[Study], str]:
    """The studies "defaults" and "budgets", and the label of the method that the others are held against."""
    if not algorithms:
        raise InputError("algorithms needs at least one name.")
    names = list(dict.fromkeys(one_of("algorithm", name, ALGORITHMS) for name in (*baselines, *algorithms)))
    if len(names) < 2:
        raise InputError("A comparison needs at least two algorithms, baselines included.")
    reference = one_of("reference", reference or ("sw2" if "sw2" in names else algorithms[0]), names)
    methods = [
        {"algorithm": name, "label": label_of(name), "polish": True}
        | ({"as_printed": True} if flag("as_printed", as_printed) and name in SCAS else {})
        for name in names
    ]
    limited = [
        method | {"max_steps": steps, "label": f"{method['label']}, {steps:,} steps"}
        for method in methods
        if "schedule" in options_of(str(method["algorithm"]))
        for steps in sorted({whole_number("A budget", budget, 1) for budget in budgets})
    ]
    designs = {"defaults": methods, "budgets": limited}
    studies = [
        Study(scenarios, chosen, num_scenarios, seed, name) for name, chosen in designs.items() if chosen
    ]
    return studies, label_of(reference)


def first_plan(study: Study, label: str) -> Result:
    """A method's first run, done again for its routes, which a store does not keep."""
    cell = next(cell for cell in study.cells if cell.method.columns["method"] == label)
    scenario, method = cell.case.scenario(cell.scenario_seed(0)), cell.method
    return solve(scenario, method.algorithm, seed=cell.run_seed(0), progress=False, **method.options)
