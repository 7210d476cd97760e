"""How fast a Markov chain forgets where it was: autocorrelation, effective sample size and R-hat.

A series is one value for each step. Several chains of one length go in as the rows of an array.
"""

import dataclasses
import math
import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from scakit.errors import InputError, InputWarning, flag, positive, whole_number
from scakit.problem import checks
from scakit.problem.display import html_table, number

WINDOW = 5  # the sum of the autocorrelations stops after this many autocorrelation times
ENOUGH = 50  # a chain should be this many autocorrelation times long
MAX_RHAT = 1.05
SIGNIFICANT = 6  # standard errors, past which a likeness between neighbouring rows is no accident


@dataclasses.dataclass(frozen=True)
class Summary:
    """What `summary` found. Errors are one standard error."""

    mean: float
    mean_error: float
    time: float  # the autocorrelation time, in steps
    time_error: float
    effective_size: float
    rhat: float  # from `split_rhat`
    steps: int  # of all chains together
    seconds: float  # that they took; NaN if not known
    doubt: str  # why the figures cannot be trusted, or ""
    rank_rhat: float = math.nan  # on which the doubt rests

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
            ("R-hat", f"{self.rank_rhat:.3f}"),
        ]
        if math.isfinite(self.seconds):
            rows.append(("Effective samples a second", number(self.per_second)))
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
    return _rhat(_halves(_standardised(_chains(series))))


def rank_rhat(series: ArrayLike) -> float:
    """The larger split R-hat of two: of the values' ranks, and of their distances from the median, ranked.

    Ranks tame heavy tails. The distances show chains that agree in their mean but not in their spread.

    Examples
    --------
    >>> wide_and_narrow = np.random.default_rng(0).normal(size=(2, 5_000)) * [[1], [0.1]]
    >>> round(split_rhat(wide_and_narrow), 2), round(rank_rhat(wide_and_narrow), 1)
    (1.0, 1.5)

    References
    ----------
    Vehtari, Gelman, Simpson, Carpenter and Bürkner, Bayesian Analysis 16 (2021).
    """
    halves = _without_rounding(_halves(_chains(series)))
    return float(np.fmax(_rhat(_normal_scores(halves)), _rhat(_normal_scores(_folded(halves)))))


def _halves(chains: np.ndarray) -> np.ndarray:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _rhat(rows: np.ndarray) -> float:
    if not np.ptp(rows, axis=1).any():
        return math.inf if np.ptp(rows) else math.nan
    length = rows.shape[1]
    within, between = rows.var(axis=1, ddof=1).mean(), rows.mean(axis=1).var(ddof=1)
    return math.sqrt((length - 1) / length + between / within)


def _folded(chains: np.ndarray) -> np.ndarray:
    return abs(chains - np.median(chains))


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    """Each value replaced by the quantile of the normal law at its rank. Ties share their mean rank."""
    _, places, counts = np.unique(chains, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[places].reshape(chains.shape)


def _without_rounding(chains: np.ndarray) -> np.ndarray:
    """Values that differ only by rounding, made equal.

    A chain that keeps its cost as a running sum comes back to a plan with other last digits. Ranks would
    blow those up into a slow drift.
    """
    values, places = np.unique(chains, return_inverse=True)
    rounding = np.minimum(1e-11 * abs(values), 1e-9 * np.ptp(values))
    is_new = np.diff(values, prepend=-np.inf) > rounding
    return values[is_new][np.cumsum(is_new) - 1][places].reshape(chains.shape)


def summary(series: ArrayLike, seconds: float | None = None, *, warn: bool = True) -> Summary:
    """The mean and the autocorrelation time with their errors, the effective sample size and R-hat.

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
    rhat = rank_rhat(chains)
    if chains.min() == chains.max():
        time = time_error = mean_error = math.inf
        doubt = "The series never changes, so it is too short to tell how fast it mixes."
    else:
        time, window = _time(chains)
        if rhat > MAX_RHAT:  # chains that differ only in their spread would seem to forget at once
            time, window = max((time, window), _time(_folded(chains)))
        time_error = time * math.sqrt(2 * (2 * window + 1) / chains.size)
        scale = abs(chains).max()
        mean_error = float(scale * (chains / scale).std(ddof=1) * math.sqrt(time / chains.size))
        doubt = _doubt(chains, time, rhat)
    found = Summary(
        mean=float(chains.mean()),
        mean_error=mean_error,
        time=time,
        time_error=time_error,
        effective_size=chains.size / time,
        rhat=split_rhat(chains),
        steps=chains.size,
        seconds=math.nan if seconds is None else positive("seconds", seconds),
        doubt=doubt,
        rank_rhat=rhat,
    )
    return _warned(found) if flag("warn", warn) else found


def _doubt(chains: np.ndarray, time: float, rhat: float) -> str:
    count, length = chains.shape
    if _rows_are_alike(chains, time):
        return (
            f"Each of the {count:,} rows was taken for a chain of {length:,} steps, but neighbouring rows "
            "are alike. If the steps run down the columns, as in emcee, give the transpose."
        )
    frozen = np.count_nonzero(np.ptp(chains, axis=1) == 0)
    if frozen:
        return f"The series is too short to tell: it never changes in {frozen:,} of its {count:,} chains."
    needed = ENOUGH * max(time, 1)
    if length < needed:
        layout = " Each row was taken for a chain." if count > length else ""
        return (
            f"The series is too short to tell: {length:,} steps, where an autocorrelation time of "
            f"{time:,.1f} needs {needed:,.0f} or more. The true time may be much longer.{layout}"
        )
    if rhat > MAX_RHAT:
        return f"The series is too short to tell: its parts disagree, with an R-hat of {rhat:.2f}."
    return ""


def _rows_are_alike(chains: np.ndarray, time: float) -> bool:
    """Whether each row is correlated with the next, which independent chains are not."""
    if len(chains) < 2:
        return False
    scores = _normal_scores(chains)  # a few huge values must not pass for a likeness
    scores -= scores.mean()
    products = scores[1:] * scores[:-1]
    noise = math.sqrt(np.mean(products**2) * max(time, 1) / products.size)
    return bool(products.mean() > SIGNIFICANT * noise)


def _time(chains: np.ndarray) -> tuple[float, int]:
    """The autocorrelation time, and the lag at which its sum stops because only noise is left."""
    correlations = autocorrelation(chains)
    times = 2 * np.cumsum(correlations) - 1
    sokal = _first(np.arange(len(times)) >= WINDOW * times)
    # That window closes too soon on a series that alternates, or has a faint slow part. Such a series
    # still has positive sums of neighbouring pairs, so go on for as long as those last.
    geyer = 2 * _first(correlations[:-1:2] + correlations[1::2] <= 0)
    window = min(max(sokal, geyer), len(times) // 2)  # over all lags the sum is always zero
    time = times[window] - correlations[window]  # half of the last term evens an alternating sum out
    return max(float(time), chains.size**-0.5), window


def _first(holds: np.ndarray) -> int:
    """The first place at which a condition holds, or else the end."""
    return int(holds.argmax()) if holds.any() else len(holds)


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
    if not np.isfinite(chains).all():
        chain, step = np.argwhere(~np.isfinite(chains))[0]
        raise InputError(f"Value {step} of the series is {chains[chain, step]}, but each must be finite.")
    return chains


def _standardised(chains: np.ndarray) -> np.ndarray:
    """Centred, and scaled so that squares neither overflow nor vanish."""
    shifted = chains - chains[0, 0]
    scaled = shifted / (abs(shifted).max() or 1)
    return scaled - scaled.mean()
