"""The one table of algorithms. Dispatch, menus, colours, help and reports all come from it."""

import dataclasses
import inspect
import pkgutil
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from scakit import usercode
from scakit.auctions.custom import Annealer, OwnMoves, run_own
from scakit.auctions.deadlines import deadline_after
from scakit.errors import InputError, brief, unknown
from scakit.problem import Scenario
from scakit.problem.limits import MAX_ROBOTS, MAX_TASKS
from scakit.problem.rules.feasibility import check_possible

# The rules of a real fleet, as `Scenario.rules` names them.
ALL_RULES = frozenset(
    {"ends", "service_times", "allowed", "max_cost", "max_tasks", "before", "terrain", "robot_matrices"}
)
BUT_BEFORE = ALL_RULES - {"before"}


@dataclasses.dataclass(frozen=True)
class Algorithm:
    """An entry of the table.

    The runner is a `Chain` class if the algorithm anneals, and else a generator as `Incumbent` describes. It
    is called with the scenario, and with those of `algorithm`, `seed`, `max_steps`, `time_limit` and
    `deadline` that it names. One that names `time_limit` fits its run to it. One that only needs it to find
    its first plan names `deadline`. Its keyword-only parameters are the algorithm's options.
    """

    name: str
    label: str
    long_name: str
    runner: str | Callable[..., Any]  # or "module:name" under scakit.auctions, to load on first use
    max_tasks: int = MAX_TASKS
    max_robots: int = MAX_ROBOTS
    rules: frozenset[str] = frozenset()  # those that it honours; it refuses the others
    anneals: bool = False  # then it has steps to show
    samples: str = (
        ""  # what has Boltzmann's law at one temperature: "allocations", "routes", or "own" for either
    )
    from_greedy: bool = False  # it starts from the best greedy auction
    without: tuple[str, ...] = ()  # options of a shared runner that mean nothing to this algorithm
    in_race: bool = False  # the race offers it without being asked
    step_scale: int = 1  # so many of its steps take about as long as one step of an SCA

    @cached_property
    def function(self) -> Callable[..., Any]:
        named = isinstance(self.runner, str)
        return pkgutil.resolve_name(f"scakit.auctions.{self.runner}") if named else self.runner  # type: ignore[return-value]

    @cached_property
    def _parameters(self) -> dict[str, inspect.Parameter]:
        return {k: v for k, v in inspect.signature(self.function).parameters.items() if k not in self.without}

    @property
    def options(self) -> tuple[str, ...]:
        """The options of `solve` that are this algorithm's own."""
        return tuple(name for name, p in self._parameters.items() if p.kind is p.KEYWORD_ONLY)

    def takes(self, name: str) -> bool:
        """Whether it heeds an option, or `seed`, `max_steps` or `time_limit`."""
        return name in self._parameters

    def begin(
        self,
        scenario: Scenario,
        seed: int = 0,
        max_steps: int | None = None,
        time_limit: float | None = None,
        **options: Any,
    ) -> Any:
        """The chain or the generator of a run."""
        given: dict[str, Any] = {
            "algorithm": self.name,
            "seed": seed,
            "max_steps": max_steps,
            "time_limit": time_limit,
        }
        given["deadline"] = deadline_after(time_limit)
        return self.function(scenario, **{k: v for k, v in given.items() if self.takes(k)}, **options)


AlgorithmLike = str | Algorithm | Annealer | Callable[..., Any]

_sca = partial(
    Algorithm,
    runner="sca.chain:Sca",
    max_tasks=5_000,
    rules=BUT_BEFORE,
    anneals=True,
    samples="allocations",
    from_greedy=True,
    in_race=True,
)
_greedy = partial(Algorithm, runner="baselines.greedy:greedy", max_tasks=20_000, rules=BUT_BEFORE)
_contracts = partial(
    Algorithm, runner="baselines.contracts:sequence_contracts", rules=BUT_BEFORE, from_greedy=True
)

# An algorithm's place here is its colour in every figure, so new ones go last.
_ENTRIES = (
    _sca(
        "sw2", "SW²SCA", "Swendsen-Wang stochastic clustering auction, with edge probabilities for each robot"
    ),
    _sca(
        "gibbs",
        "GSSCA",
        "Gibbs sampler stochastic clustering auction, which trades single tasks",
        without=("edge_probability",),
    ),
    _sca("sw1", "SW¹SCA", "Swendsen-Wang stochastic clustering auction, with shared edge probabilities"),
    _contracts(
        "occsa", "OCCSA", "Contract sequencing with single tasks and clusters", max_tasks=1_000, in_race=True
    ),
    Algorithm(
        "reauction",
        "Reauction",
        "Ruin and recreate by auction, under annealing (not in the paper)",
        "reauction.chain:Reauction",
        rules=ALL_RULES,
        anneals=True,
        in_race=True,
    ),
    _contracts(
        "ocsm", "OCSM", "Contract sequencing with all four contract types", max_tasks=60, max_robots=12
    ),
    Algorithm(
        "ssi",
        "SSI",
        "Sequential single-item auction, by cheapest insertion",
        "baselines.ssi:ssi",
        rules=ALL_RULES,
        max_tasks=5_000,
        in_race=True,
    ),
    _greedy("pa", "PA", "Parallel auction (a reconstruction)"),
    _greedy("lbpa", "LBPA", "Look-back parallel auction (a reconstruction)"),
    _greedy("sa", "SA", "Sequential auction (a reconstruction)"),
    _greedy("lbsa", "LBSA", "Look-back sequential auction (a reconstruction)"),
    Algorithm(
        "exact",
        "Exact",
        "The optimum, by dynamic programming",
        "baselines.exact:exact",
        max_tasks=18,
        rules=ALL_RULES,
    ),
    Algorithm(
        "swr",
        "SWR",
        "Swendsen-Wang cuts on the routes' own legs (not in the paper)",
        "swr.chain:Swr",
        rules=ALL_RULES,
        max_tasks=20_000,
        anneals=True,
        samples="routes",
        from_greedy=True,
        in_race=True,
        step_scale=100,
    ),
    Algorithm(
        "ga",
        "GA",
        "Genetic algorithm with local search, after Prins and Vidal (not in the paper)",
        "baselines.genetic:genetic",
        rules=BUT_BEFORE - {"max_cost", "max_tasks"},
        max_tasks=5_000,
        from_greedy=True,
        in_race=True,
    ),
    Algorithm(
        "cbba",
        "CBBA",
        "Consensus-based bundle algorithm of Choi, Brunet and How (not in the paper)",
        "distributed.cbba:cbba",
        rules=BUT_BEFORE - {"max_cost"},
        max_tasks=1_000,
        max_robots=100,
    ),
)
TABLE = {entry.name: entry for entry in _ENTRIES}

# Programs may count on the first twelve being in this order.
_FIRST = ("pa", "lbpa", "sa", "lbsa", "ssi", "occsa", "ocsm", "gibbs", "sw1", "sw2", "reauction", "exact")
ALGORITHMS = tuple(dict.fromkeys([*_FIRST, *TABLE]))
ANNEALERS = tuple(name for name in ALGORITHMS if TABLE[name].anneals)
SCAS = tuple(name for name in ALGORITHMS if TABLE[name].samples == "allocations")


def find_algorithm(algorithm: AlgorithmLike) -> Algorithm:
    """The entry for a name, an `Annealer`, a function of (scenario, rng), or either as "mine.py:name"."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if isinstance(algorithm, str):
        if algorithm in TABLE:
            return TABLE[algorithm]
        if not (place := usercode.split(algorithm)):
            raise unknown("algorithm", algorithm, ALGORITHMS)
        return _own(usercode.load(*place), place[1])
    return _own(algorithm, algorithm.name if isinstance(algorithm, Annealer) else usercode.name_of(algorithm))


def _own(algorithm: object, name: str) -> Algorithm:
    """The kit prices whatever a user's function returns, so no plan of theirs can break a rule."""
    name = f"own {name}" if name in TABLE else name
    if isinstance(algorithm, Annealer):
        runner = partial(OwnMoves, algorithm)
        about = "Annealing with a move of the user's own"
        return Algorithm(
            name, name, about, runner, 20_000, rules=ALL_RULES, anneals=True, samples="own", from_greedy=True
        )
    if not callable(algorithm):
        raise InputError(
            f"Unknown algorithm {brief(algorithm)}. Give an Annealer, a function of (scenario, rng), "
            f"or one of: {', '.join(ALGORITHMS)}."
        )
    return Algorithm(
        name, name, "An algorithm of the user's own", partial(run_own, algorithm), rules=ALL_RULES
    )


def label_of(algorithm: AlgorithmLike) -> str:
    """The name as the paper prints it."""
    return find_algorithm(algorithm).label


def options_of(algorithm: AlgorithmLike) -> tuple[str, ...]:
    """The options of `solve` that are this algorithm's own."""
    return find_algorithm(algorithm).options


def check_call(scenario: Scenario, algorithm: AlgorithmLike, options: dict[str, Any]) -> dict[str, Any]:
    """Refuse what the algorithm cannot do. Returns the options that ask for something."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"Expected a Scenario, not a {type(scenario).__name__}. To read a file, use load().")
    entry = find_algorithm(algorithm)
    for noun, count, most in (
        ("tasks", scenario.num_tasks, entry.max_tasks),
        ("robots", scenario.num_robots, entry.max_robots),
    ):
        if count > most:
            raise InputError(f"{entry.name} takes at most {most:,} {noun}, not {count:,}. Try 'reauction'.")
    rules = scenario.rules
    if refused := sorted(rules - entry.rules):
        able = [name for name in ALGORITHMS if rules <= TABLE[name].rules]
        raise InputError(
            f"{entry.name} cannot honour this scenario's {' or '.join(map(repr, refused))}. "
            f"Use an algorithm that can: {', '.join(able)}."
        )
    asked = {}
    for name, value in options.items():
        idle = value is None or (value is False and name in ("greedy", "as_printed"))
        idle = idle or (name == "jobs" and name not in entry.options and value == 1)
        if name not in entry.options:
            takers = [other for other in ALGORITHMS if name in TABLE[other].options]
            if name in ("t0", "t_cut", "beta") and entry.takes("schedule"):
                raise InputError(f"{name} belongs to the schedule: give schedule=Schedule({name}=...).")
            if not takers:
                raise unknown("option", name, [*entry.options, "seed", "max_steps", "time_limit", "polish"])
            if not idle:
                raise InputError(f"{entry.name} has no option {name!r}. These have it: {', '.join(takers)}.")
        if not idle:
            asked[name] = value
    check_possible(scenario)
    return asked
