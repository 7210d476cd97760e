"""The algorithms by name: what each is called, which options it takes, and how large a scenario."""

from typing import Any, NamedTuple

from scakit.errors import InputError, one_of, unknown
from scakit.problem import Scenario
from scakit.problem.limits import MAX_ROBOTS, MAX_TASKS

SCAS = ("gibbs", "sw1", "sw2")
_CONTRACT_OPTIONS = ("max_cluster", "start", "bid")
_SCA_OPTIONS = (
    *("schedule", "greedy", "as_printed", "start", "num_neighbours"),
    *("edge_strength", "transfer_share", "cut_ratio", "bid"),
)
_REAUCTION_OPTIONS = ("schedule", "greedy", "start", "related", "reconnect", "restarts")


class Entry(NamedTuple):
    label: str
    max_tasks: int
    options: tuple[str, ...] = ()
    max_robots: int = MAX_ROBOTS


CATALOGUE = {
    "pa": Entry("PA", 20_000, ("bid",)),
    "lbpa": Entry("LBPA", 20_000, ("bid",)),
    "sa": Entry("SA", 20_000, ("bid",)),
    "lbsa": Entry("LBSA", 20_000, ("bid",)),
    "ssi": Entry("SSI", 5_000),
    "occsa": Entry("OCCSA", 1_000, _CONTRACT_OPTIONS),
    "ocsm": Entry("OCSM", 60, _CONTRACT_OPTIONS, max_robots=12),
    "gibbs": Entry("GSSCA", 5_000, _SCA_OPTIONS),
    "sw1": Entry("SW¹SCA", 5_000, _SCA_OPTIONS),
    "sw2": Entry("SW²SCA", 5_000, _SCA_OPTIONS),
    "reauction": Entry("Reauction", MAX_TASKS, _REAUCTION_OPTIONS),
    "exact": Entry("Exact", 18),
}
ALGORITHMS = tuple(CATALOGUE)


def label_of(algorithm: str) -> str:
    """The name as the paper prints it."""
    return CATALOGUE[one_of("algorithm", algorithm, ALGORITHMS)].label


def options_of(algorithm: str) -> tuple[str, ...]:
    """The options of `solve` that are this algorithm's own."""
    return CATALOGUE[one_of("algorithm", algorithm, ALGORITHMS)].options


def check_call(scenario: Scenario, algorithm: str, options: dict[str, Any]) -> dict[str, Any]:
    """Refuse what the algorithm cannot do. Returns the options that ask for something."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"Expected a Scenario, not a {type(scenario).__name__}. To read a file, use load().")
    entry = CATALOGUE[one_of("algorithm", algorithm, ALGORITHMS)]
    for noun, count, most in (
        ("tasks", scenario.num_tasks, entry.max_tasks),
        ("robots", scenario.num_robots, entry.max_robots),
    ):
        if count > most:
            raise InputError(f"{algorithm} takes at most {most:,} {noun}, not {count:,}. Try 'reauction'.")
    asked = {}
    for name, value in options.items():
        takers = [other for other in ALGORITHMS if name in CATALOGUE[other].options]
        if not takers:
            raise unknown("option", name, [*entry.options, "seed", "max_steps", "time_limit", "polish"])
        if value is None or (value is False and name in ("greedy", "as_printed")):
            continue
        if algorithm not in takers:
            raise InputError(f"{algorithm} has no option {name!r}; that is for {', '.join(takers)}.")
        asked[name] = value
    return asked
