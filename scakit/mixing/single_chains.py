"""Hold an auction's chain at one temperature, and measure the series of its costs."""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions import law
from scakit.auctions.algorithms import ANNEALERS, AlgorithmLike, check_call, find_algorithm
from scakit.auctions.annealing.chain import Chain
from scakit.auctions.annealing.driver import Pace
from scakit.auctions.annealing.schedule import COOLING, Schedule
from scakit.compiled import clock
from scakit.errors import InputError, InputWarning, brief, flag, whole_number
from scakit.mixing.series import Summary, summary
from scakit.problem import Plan, Scenario, checks
from scakit.problem.frozen import Frozen

if TYPE_CHECKING:
    import pandas as pd

MAX_STEPS = 20_000_000


@dataclasses.dataclass(frozen=True, eq=False)
class Samples(Frozen):
    """Every step of an auction's chain at one temperature."""

    costs: np.ndarray
    accepted: np.ndarray
    sizes: np.ndarray  # tasks that the step proposed to move
    seconds: float = dataclasses.field(compare=False)
    plan: Plan  # from which the chain would go on

    def summary(self, *, warn: bool = True) -> Summary:
        """The `summary` of the costs."""
        return summary(self.costs, self.seconds, warn=warn)


def sampling_options(scenario: Scenario, algorithm: AlgorithmLike, options: dict[str, Any]) -> dict[str, Any]:
    """The options of `solve`, checked for a run whose temperatures and length the caller sets."""
    for name in ("schedule", "max_steps", "time_limit", "polish"):
        if name in options:
            raise InputError(f"Sampling runs for `steps` steps and does not cool, so it takes no {name}.")
    options = check_call(scenario, algorithm, options)
    if not scenario.num_tasks:
        raise InputError("The scenario has no tasks, so there is nothing to sample.")
    return options


def sample(
    scenario: Scenario,
    algorithm: AlgorithmLike,
    temperature: float,
    steps: int = 100_000,
    *,
    seed: int = 0,
    burn_in: int | None = None,
    **options: Any,
) -> Samples:
    """Hold an annealing algorithm at one temperature and keep every step, where `solve` thins a long run.

    Parameters
    ----------
    burn_in
        Steps to take and discard first. By default a fifth as many as `steps`.
    **options
        As for `solve`, such as `start` or `edge_strength`.

    Examples
    --------
    >>> import scakit as sk
    >>> found = sample(sk.example("tiny"), "sw2", 1000, steps=20_000).summary()
    >>> 0 < found.per_step < 1 and found.per_second > 0
    True
    """
    entry, steps = find_algorithm(algorithm), whole_number("steps", steps, 4, MAX_STEPS)
    if not entry.anneals:
        raise InputError(
            f"{entry.name} is no Markov chain. These are: {', '.join(ANNEALERS)}, and an Annealer."
        )
    burn_in = steps // 5 if burn_in is None else whole_number("burn_in", burn_in, 0, MAX_STEPS)
    schedule = Schedule.constant(temperature, burn_in + steps)
    options = sampling_options(scenario, entry, options) | {"schedule": schedule}
    chain = entry.begin(scenario, whole_number("seed", seed), **options)
    chain.advance(np.empty(0))  # loads the compiled loop before the clock starts
    kept = np.empty(burn_in + steps, [("cost", float), ("accepted", bool), ("size", np.int32)])
    pace = Pace(chain, clock(), None)
    for temperatures in pace.calls(most=20_000):
        log = chain.advance(temperatures)
        for name in ("cost", "accepted", "size"):
            kept[name][pace.done : pace.done + len(log)] = log[name]
    seconds = max(clock() - pace.started, 1e-9) * steps / len(kept)
    plan, kept = chain.step(len(kept) - 1, temperature).before, kept[burn_in:]
    return Samples(kept["cost"], kept["accepted"], kept["size"], seconds, plan)


def compare(
    scenario: Scenario,
    algorithms: Iterable[AlgorithmLike] | Mapping[str, AlgorithmLike],
    temperature: float,
    steps: int = 100_000,
    *,
    chains: int = 4,
    seed: int = 0,
    warn: bool = True,
    **options: Any,
) -> "pd.DataFrame":
    """A row for each algorithm, with the `summary` of the costs of several chains. `sample` has the options.

    Examples
    --------
    >>> import scakit as sk
    >>> table = compare(sk.example("tiny"), ["gibbs", "sw2"], 1000, steps=20_000)
    >>> table["per_step"].idxmax()
    'SW²SCA'
    """
    import pandas as pd

    if isinstance(algorithms, str) or not isinstance(algorithms, Iterable):
        algorithms = [algorithms]
    given = list(algorithms.values() if isinstance(algorithms, Mapping) else algorithms)
    labels = list(algorithms) if isinstance(algorithms, Mapping) else [find_algorithm(a).label for a in given]
    chains, seed = whole_number("chains", chains, 1, 1000), whole_number("seed", seed)
    seeds, rows = range(seed * chains, (seed + 1) * chains), []
    for label, algorithm in zip(labels, given, strict=True):
        runs = [sample(scenario, algorithm, temperature, steps, seed=each, **options) for each in seeds]
        found = summary(np.array([run.costs for run in runs]), sum(run.seconds for run in runs), warn=False)
        if flag("warn", warn) and found.doubt:
            warnings.warn(f"{label}: {found.doubt}", InputWarning, stacklevel=2)
        rows.append(dataclasses.asdict(found) | {"per_step": found.per_step, "per_second": found.per_second})
    return pd.DataFrame(rows, pd.Index(labels, name="algorithm"))


def scan(
    scenario: Scenario,
    algorithm: AlgorithmLike = "sw2",
    temperatures: ArrayLike | None = None,
    steps: int = 20_000,
    *,
    seed: int = 0,
    **options: Any,
) -> "pd.DataFrame":
    """Cool one chain in stages, and `sample` it at each temperature.

    A chain that sticks gives false peaks in the specific heat. `find_freezing` gives that curve with errors.

    Parameters
    ----------
    temperatures
        By default 25, from 20 times the algorithm's highest temperature down to a fiftieth of it.

    Returns
    -------
    DataFrame
        By temperature, hottest first: the `mean_cost`, its variance over T² (`specific_heat`), the share of
        steps accepted (`acceptance`), and the mean number of tasks in a proposal (`proposed_size`) and in an
        accepted one (`accepted_size`, NaN if there was none). A row with a small `effective_size` is rough.

    Examples
    --------
    >>> import scakit as sk
    >>> table = scan(sk.example("teaching"), "gibbs", [10_000, 1000, 100], steps=5_000)
    >>> table["mean_cost"].is_monotonic_decreasing
    True
    """
    import pandas as pd

    temperatures, rows = stages(scenario, algorithm, temperatures), []
    for index, temperature in enumerate(temperatures, whole_number("seed", seed) * len(temperatures)):
        run = sample(scenario, algorithm, temperature, steps, seed=index, **options)
        options["start"] = run.plan
        rows.append(
            {
                "mean_cost": run.costs.mean(),
                "specific_heat": (run.costs / temperature).var(),
                "acceptance": run.accepted.mean(),
                "proposed_size": _mean_size(run.sizes),
                "accepted_size": _mean_size(run.sizes[run.accepted]),
                "effective_size": run.summary(warn=False).effective_size,
            }
        )
    return pd.DataFrame(rows, pd.Index(temperatures, name="temperature"))


def _mean_size(sizes: np.ndarray) -> float:
    """Of the moves that have components. A reversal of `swr`, for one, has none, and is logged as 0."""
    return float(sizes[sizes > 0].mean()) if sizes.any() else math.nan


def stages(scenario: Scenario, algorithm: AlgorithmLike, temperatures: ArrayLike | None) -> np.ndarray:
    """The temperatures of a scan, hottest first."""
    if temperatures is None:
        sampling_options(scenario, algorithm, {})
        if find_algorithm(algorithm).samples:
            first = highest_temperature(law.sampler(scenario, algorithm))
        else:
            first = Schedule().scaled_to(scenario).temperatures(0, 1)[0]
        temperatures = [float(f"{t:.2g}") for t in first * np.geomspace(20, 1 / COOLING, 25)]
    values = np.unique(checks.numbers("The temperatures", temperatures))[::-1]
    if not len(values) or not np.all((values > 0) & np.isfinite(values)):
        raise InputError(f"The temperatures must be finite and above zero, not {brief(temperatures)}.")
    return values


def highest_temperature(chain: Chain) -> float:
    """The highest at which a chain would anneal. That need not be its first."""
    return float(chain.temperatures(0, np.linspace(0, 1, 1_000)).max())
