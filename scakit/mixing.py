"""How fast a Markov chain forgets where it was: autocorrelation, effective sample size and split R-hat.

A series is one value for each step. Several chains of one length go in as the rows of an array.
"""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.algorithms import ANNEALERS, AlgorithmLike, check_call, find_algorithm
from scakit.auctions.annealing.driver import Pace
from scakit.auctions.annealing.schedule import COOLING, Schedule
from scakit.compiled import clock
from scakit.errors import InputError, InputWarning, brief, flag, positive, whole_number
from scakit.problem import Plan, Scenario, checks
from scakit.problem.display import html_table, number
from scakit.problem.frozen import Frozen

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "Samples",
    "Summary",
    "autocorrelation",
    "autocorrelation_time",
    "compare",
    "effective_sample_size",
    "sample",
    "scan",
    "split_rhat",
    "summary",
]

WINDOW = 5  # the sum of the autocorrelations stops after this many autocorrelation times
ENOUGH = 50  # a chain should be this many autocorrelation times long
MAX_RHAT = 1.05
MAX_STEPS = 20_000_000


@dataclasses.dataclass(frozen=True)
class Summary:
    """What `summary` found. Errors are one standard error."""

    mean: float
    mean_error: float
    time: float  # the autocorrelation time, in steps
    time_error: float
    effective_size: float
    rhat: float
    steps: int  # of all chains together
    seconds: float  # that they took; NaN if not known
    doubt: str  # why the figures cannot be trusted, or ""

    @property
    def per_step(self) -> float:
        """Effective samples for each step."""
        return self.effective_size / self.steps

    @property
    def per_second(self) -> float:
        """Effective samples for each second."""
        return self.effective_size / self.seconds

    def _repr_html_(self) -> str:
        rows = [
            ("Mean", f"{number(self.mean)} ± {self.mean_error:.2g}"),
            ("Autocorrelation time", f"{self.time:,.1f} ± {self.time_error:,.1f} steps"),
            ("Effective sample size", f"{self.effective_size:,.0f}"),
            *[("Effective samples a second", number(self.per_second))] * math.isfinite(self.seconds),
            ("Split R-hat", f"{self.rhat:.3f}"),
        ]
        return html_table(self.doubt or f"A series of {self.steps:,} steps", [], rows)


def autocorrelation(series: ArrayLike, max_lag: int | None = None) -> np.ndarray:
    """How much a value resembles the one 0, 1, ..., `max_lag` steps later. A constant series gives ones.

    Several chains are measured from their common mean, so chains that stay apart never seem to forget.

    Examples
    --------
    >>> autocorrelation([1, 1, -1, -1, 1, 1, -1, -1], max_lag=2).round(3).tolist()
    [1.0, 0.125, -0.75]
    """
    chains = _standardised(_chains(series))
    length = chains.shape[1]
    last = length - 1 if max_lag is None else min(whole_number("max_lag", max_lag), length - 1)
    if not chains.any():
        return np.ones(last + 1)
    padded = 1 << (2 * length - 1).bit_length()  # or the end would wrap round to the beginning
    sums = np.fft.irfft(sum(abs(np.fft.rfft(chain, padded)) ** 2 for chain in chains), padded)
    return sums[: last + 1] / sums[0]


def autocorrelation_time(series: ArrayLike) -> float:
    """1 + 2 * the sum of the autocorrelations: how many steps are worth one independent sample.

    Warns if the series is too short to tell. `summary` gives the same time with its error.

    Examples
    --------
    >>> each_value_thrice = np.random.default_rng(0).normal(size=20_000).repeat(3)
    >>> round(autocorrelation_time(each_value_thrice))
    3
    """
    return _warned(summary(series, warn=False)).time


def effective_sample_size(series: ArrayLike) -> float:
    """How many independent samples would fix the mean as well. Warns if the series is too short to tell.

    Examples
    --------
    >>> each_value_thrice = np.random.default_rng(0).normal(size=20_000).repeat(3)
    >>> round(effective_sample_size(each_value_thrice), -4)
    20000.0
    """
    return _warned(summary(series, warn=False)).effective_size


def split_rhat(series: ArrayLike) -> float:
    """Cut each chain in half, and compare the spread of all values with the spread within a half.

    It is near 1 if all halves agree. It is NaN for a constant series.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=(2, 5_000))
    >>> round(split_rhat(noise), 2), round(split_rhat(noise + [[0], [2]]), 1)
    (1.0, 1.5)

    References
    ----------
    Gelman and others, Bayesian Data Analysis, 3rd edition (2013), section 11.4.
    """
    chains = _standardised(_chains(series))
    half = chains.shape[1] // 2
    halves = np.vstack([chains[:, :half], chains[:, -half:]])
    within, between = halves.var(axis=1, ddof=1).mean(), halves.mean(axis=1).var(ddof=1)
    if not np.ptp(halves, axis=1).any():
        return math.inf if np.ptp(halves) else math.nan
    return math.sqrt((half - 1) / half + between / within)


def summary(series: ArrayLike, seconds: float | None = None, *, warn: bool = True) -> Summary:
    """The mean and the autocorrelation time with their errors, the effective sample size and split R-hat.

    Parameters
    ----------
    seconds
        What the series took to make, for `per_second`.
    warn
        Whether to give the summary's `doubt` as an InputWarning too.

    Examples
    --------
    >>> found = summary(np.random.default_rng(0).normal(size=20_000).repeat(3))
    >>> abs(found.time - 3) < 3 * found.time_error, found.doubt
    (True, '')

    References
    ----------
    Madras and Sokal, J. Stat. Phys. 50 (1988), for the window and the error.
    Geyer, Statistical Science 7 (1992), for the sums of pairs.
    """
    chains = _chains(series)
    length, rhat = chains.shape[1], split_rhat(chains)
    if chains.min() == chains.max():
        time = time_error = mean_error = math.inf
        doubt = "The series never changes, so it is too short to tell how fast it mixes."
    else:
        time, window = _time(autocorrelation(chains), chains.size)
        time_error = time * math.sqrt(2 * (2 * window + 1) / chains.size)
        scale = abs(chains).max()
        mean_error = float(scale * (chains / scale).std(ddof=1) * math.sqrt(time / chains.size))
        needed, doubt = ENOUGH * max(time, 1), ""
        if length < needed:
            doubt = (
                f"The series is too short to tell: {length:,} steps, where an autocorrelation time of "
                f"{time:,.1f} needs {needed:,.0f} or more. The true time may be much longer."
            ) + " Each row was taken for a chain." * (len(chains) > length)
        elif rhat > MAX_RHAT:
            doubt = f"The series is too short to tell: its parts disagree, with a split R-hat of {rhat:.2f}."
    seconds = math.nan if seconds is None else positive("seconds", seconds)
    mean, size = float(chains.mean()), chains.size
    found = Summary(mean, mean_error, time, time_error, size / time, rhat, size, seconds, doubt)
    return _warned(found) if flag("warn", warn) else found


def _time(correlations: np.ndarray, size: int) -> tuple[float, int]:
    """The autocorrelation time, and the lag at which its sum stops because only noise is left."""
    times = 2 * np.cumsum(correlations) - 1
    sokal = np.append(np.arange(len(times)) >= WINDOW * times, True).argmax()
    # That window closes too soon on a series that alternates, or has a faint slow part. Such a series
    # still has positive sums of neighbouring pairs, so go on for as long as those last.
    geyer = 2 * np.append(correlations[:-1:2] + correlations[1::2] <= 0, True).argmax()
    window = min(max(int(sokal), int(geyer)), len(times) // 2)  # over all lags the sum is always zero
    time = times[window] - correlations[window]  # half of the last term evens an alternating sum out
    return max(float(time), size**-0.5), window


def _warned(found: Summary) -> Summary:
    if found.doubt:
        warnings.warn(found.doubt, InputWarning, stacklevel=3)
    return found


def _chains(series: ArrayLike) -> np.ndarray:
    chains = np.atleast_2d(checks.numbers("The series", series).squeeze())
    if chains.ndim > 2 or not chains.size or chains.shape[1] < 4:
        raise InputError(
            f"A series needs 4 or more values, or a row for each chain, not the shape {np.shape(series)}."
        )
    for chain, step in np.argwhere(~np.isfinite(chains))[:1]:
        raise InputError(f"Value {step} of the series is {chains[chain, step]}, but each must be finite.")
    return chains


def _standardised(chains: np.ndarray) -> np.ndarray:
    """Centred, and scaled so that squares neither overflow nor vanish."""
    shifted = chains - chains[0, 0]
    scaled = shifted / (abs(shifted).max() or 1)
    return scaled - scaled.mean()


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
    for name in options.keys() & {"schedule", "max_steps", "time_limit", "polish"}:
        raise InputError(f"Mixing is measured for `steps` steps at one temperature, so it takes no {name}.")
    burn_in = steps // 5 if burn_in is None else whole_number("burn_in", burn_in, 0, MAX_STEPS)
    schedule = Schedule.constant(temperature, burn_in + steps)
    options = check_call(scenario, entry, options | {"schedule": schedule})
    chain = entry.begin(scenario, whole_number("seed", seed), **options)
    chain.advance(np.empty(0))  # loads the compiled loop before the clock starts
    kept = np.empty(burn_in + steps, [("cost", float), ("accepted", bool), ("size", np.int32)])
    pace = Pace(chain, clock(), None)
    for temperatures in pace.calls(most=20_000):
        log = chain.advance(temperatures)
        for name in ("cost", "accepted", "size"):
            kept[name][pace.done :][: len(log)] = log[name]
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
    chains, rows = whole_number("chains", chains, 1, 1000), []
    seeds = range(whole_number("seed", seed) * chains, (seed + 1) * chains)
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
    """Where a map freezes: cool one chain in stages, and `sample` it at each temperature.

    Parameters
    ----------
    temperatures
        By default 25, from 20 times the default schedule's first temperature down to its last.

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

    if temperatures is None:
        check_call(scenario, algorithm, {})
        first = Schedule().scaled_to(scenario).temperatures(0, 1)[0]
        temperatures = [float(f"{t:.2g}") for t in first * np.geomspace(20, 1 / COOLING, 25)]
    stages = np.unique(checks.numbers("The temperatures", temperatures))[::-1]
    if not len(stages) or not np.all((stages > 0) & np.isfinite(stages)):
        raise InputError(f"The temperatures must be finite and above zero, not {brief(temperatures)}.")
    rows = []
    for index, temperature in enumerate(stages, whole_number("seed", seed) * len(stages)):
        run = sample(scenario, algorithm, temperature, steps, seed=index, **options)
        options["start"] = run.plan
        proposed, accepted = run.sizes[run.sizes > 0], run.sizes[run.accepted]
        sizes = [each.mean() if len(each) else math.nan for each in (proposed, accepted)]
        rows.append(
            [
                run.costs.mean(),
                (run.costs / temperature).var(),
                run.accepted.mean(),
                *sizes,
                run.summary(warn=False).effective_size,
            ]
        )
    columns = ["mean_cost", "specific_heat", "acceptance", "proposed_size", "accepted_size", "effective_size"]
    return pd.DataFrame(rows, pd.Index(stages, name="temperature"), columns)
