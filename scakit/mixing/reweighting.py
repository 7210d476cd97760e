"""Averages at any temperature from the samples of all rungs, and their errors.

The samples of all rungs together come from a known mixture of Boltzmann laws, once each law's normalising
constant Z is known. So each sample can be weighted by its chance at the wanted temperature over its chance in
the mixture. This is Ferrenberg and Swendsen's method (1989), in the form of Shirts and Chodera's MBAR (2008).
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp, softmax

BLOCKS = 10  # stretches of the run that the jackknife leaves out in turn


class Reweighting:
    """For costs[sweep, rung], and the number of the chain that gave each."""

    def __init__(self, temperatures: np.ndarray, costs: np.ndarray, chains: np.ndarray) -> None:
        sweeps, rungs = costs.shape
        self._excess = (costs - costs.min()).ravel()
        # log_chances[rung, sample] is the log of the sample's chance at that rung, by the guess of Z.
        log_chances = -self._excess / temperatures[:, None] - _guess_log_z(temperatures, costs)[:, None]
        self._log_mixture = logsumexp(log_chances, axis=0)
        self._shares = np.exp(log_chances - self._log_mixture)
        self._rung = np.tile(np.arange(rungs), sweeps)

        self._all, start = self._fit(np.full(costs.size, True), np.zeros(rungs))
        block = np.repeat(np.arange(sweeps) * BLOCKS // sweeps, rungs)
        self._jackknives = [
            [self._fit(groups != group, start)[0] for group in np.unique(groups)]
            for groups in (block, chains.ravel())
        ]

    def weights(self, temperature: float) -> np.ndarray:
        """Each sample's weight at this temperature. They add up to 1."""
        return _normalised(self._rough_weights(temperature) * self._all)

    def error(self, temperature: float, statistic: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The standard error of `statistic(weights)`: the larger of two jackknives.

        One leaves out each stretch of the run, which allows for the likeness of successive samples. The other
        leaves out each chain, which shows chains that keep to their own valleys for the whole run.
        """
        rough, variances = self._rough_weights(temperature), []
        for jackknife in self._jackknives:
            values = np.array([statistic(_normalised(rough * factors)) for factors in jackknife])
            variances.append((len(values) - 1) * values.var(axis=0))
        return np.sqrt(np.max(variances, axis=0))

    def _rough_weights(self, temperature: float) -> np.ndarray:
        return softmax(-self._excess / temperature - self._log_mixture) + 1e-300

    def _fit(self, used: np.ndarray, log_z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Correct the guess of log Z until, from the samples used, each rung's weights add up to 1.

        Returns the factor by which that changes each sample's weight, 0 for one not used, and the correction.
        """
        counts = np.bincount(self._rung[used], minlength=len(log_z))
        for _ in range(30):  # of Newton's method, which seldom needs more than four
            sizes = counts * np.exp(-log_z)
            factors = used / (sizes @ self._shares + 1e-300)
            origins = sizes[:, None] * self._shares * factors  # the chance that a sample came from a rung
            expected = origins.sum(axis=1)
            if abs(expected - counts).max() < 1e-4 * counts.max():
                break
            slopes = np.diag(expected) - origins @ origins.T
            log_z = log_z + np.linalg.lstsq(slopes, expected - counts, rcond=1e-9)[0].clip(-1, 1)
        return factors, log_z


def _guess_log_z(temperatures: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Each rung's log Z less the coldest's, by reweighting each pair of neighbours to the middle."""
    excess, half_gaps = costs - costs.min(), -np.diff(1 / temperatures) / 2
    up = logsumexp(half_gaps * excess[:, :-1], axis=0)
    down = logsumexp(-half_gaps * excess[:, 1:], axis=0)
    return np.append(0, np.cumsum(up - down))


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum()
