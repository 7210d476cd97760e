"""The paper's experiments as studies, each as printed and corrected."""

from collections.abc import Sequence
from typing import Any

from scakit.auctions import GREEDY, SCAS, Schedule, label_of
from scakit.auctions.distributed.networks import PAPER_SPEEDS
from scakit.errors import InputError, real_number, whole_number
from scakit.problem.fleets import TABLE_3
from scakit.study.design import Study, grid

PAPER = Schedule.paper()
SLOW, FAST, FASTEST = 1.001, 1.01, 1.1
TOURNAMENTS = 24
TASK_COUNTS = tuple(range(10, 261, 10))  # of Fig. 2 and 3
FORMS = ("as printed", "corrected")
# The corrected rules at the paper's temperatures: it tells the effect of the one from that of the other.
HOT = "SW²SCA corrected, T0 = 1000"
BOUND = "Lower bound"


def sca(algorithm: str, form: str, beta: float = SLOW, greedy: bool = False) -> dict[str, Any]:
    """As printed has the paper's rules and temperatures. Corrected takes the scenario's own scale."""
    printed = form == "as printed"
    return {
        "algorithm": algorithm,
        "label": f"{label_of(algorithm)} {form}",
        "as_printed": printed,
        "greedy": greedy,
        "schedule": Schedule.paper(beta) if printed else Schedule(beta=beta),
    }


def paper_studies(
    num_scenarios: int,
    task_counts: Sequence[int],
    ratios: Sequence[float],
    cooling_tasks: int,
    mission_tasks: int,
    growth_tasks: Sequence[int],
    seed: int,
) -> list[Study]:
    """The studies behind Fig. 2, 3 and 5, Section 5.1 and Proposition 1, for the report `paper`."""
    task_counts, growth_tasks = _counts("task_counts", task_counts), _counts("growth_tasks", growth_tasks)
    ratios = sorted({real_number("A ratio", ratio, 0, 10) for ratio in ratios})
    if not ratios:
        raise InputError("ratios needs at least one value.")
    num_scenarios = whole_number("num_scenarios", num_scenarios, 1)

    single = (*GREEDY, "ssi", "occsa")  # these have one form only
    rivals: list[dict[str, Any]] = [{"algorithm": name, "label": label_of(name)} for name in single]
    rivals += [sca(name, form) for form in FORMS for name in SCAS]
    rivals += [
        sca("sw2", "corrected") | {"schedule": PAPER, "label": HOT},
        {"algorithm": "bound", "label": BOUND},
    ]
    fast = [sca("sw2", form, FAST) for form in FORMS]
    fleets = grid(num_tasks=task_counts, num_robots=list(TABLE_3), fleet="table3", objective="minmax")
    team = {"num_tasks": mission_tasks, "speeds": PAPER_SPEEDS, "starts": "circle", "objective": "minmax"}
    cooling = [
        _noted(sca("sw2", form, beta, greedy), f"β = {beta}, greedy" if greedy else f"β = {beta}")
        for form in FORMS
        for beta in (SLOW, FAST, FASTEST)
        for greedy in (False, True)
    ]
    designs = {
        "fig2": (grid(num_tasks=task_counts), rivals),
        "fig3": (fleets, fast),
        "fig3 SSI": (fleets[-len(TABLE_3) :], {"algorithm": "ssi", "label": "SSI"}),
        "fig5": (team, _missions(ratios)),
        "cooling": ({"num_tasks": cooling_tasks}, cooling),
    }
    # A run's time varies little from scenario to scenario, and these runs are the largest.
    few, middle = max(min(num_scenarios, 5), num_scenarios // 20), growth_tasks[len(growth_tasks) // 2]
    lengths = [_noted(sca("sw2", f, beta), f"β = {beta}") for f in FORMS for beta in (FAST, 1.003, SLOW)]
    timings = {
        "growth of tasks": (grid(num_tasks=growth_tasks), fast),
        "growth of robots": (grid(num_tasks=middle, num_robots=[2, 4, 8, 16, 32]), fast),
        "growth of steps": ({"num_tasks": middle}, lengths),
    }
    studies = [Study(*design, num_scenarios, seed, name) for name, design in designs.items()]
    return studies + [Study(*design, few, seed, name) for name, design in timings.items()]


def _missions(ratios: Sequence[float]) -> list[dict[str, Any]]:
    """The middle ratio is also held against a central run with as many steps as all tournaments together."""
    mission = {"algorithm": "changing_mission", "tournaments": TOURNAMENTS}
    methods = [
        _noted(sca("sw2", form, FAST), f"L = {ratio:g}") | mission | {"ratio": ratio}
        for form in FORMS
        for ratio in ratios
    ]
    methods[len(ratios) + len(ratios) // 2]["reference"] = Schedule(beta=FAST ** (1 / TOURNAMENTS))
    return methods


def _noted(method: dict[str, Any], note: str) -> dict[str, Any]:
    return method | {"label": f"{method['label']}, {note}"}


def _counts(name: str, values: Sequence[int]) -> list[int]:
    counts = sorted({whole_number(f"A count in {name}", value, 2) for value in values})
    if len(counts) < 2:
        raise InputError(f"{name} needs at least two different values.")
    return counts
