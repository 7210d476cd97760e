"""The magnets that Swendsen and Wang simulated: Ising and Potts models on a periodic square lattice.

Each site has a colour. Two neighbours add -1 to the energy if their colours agree and +1 if not, so with two
colours the energy is Ising's -sum(s_i s_j), with J = 1. Sites are numbered row by row, and site i owns
edge 2i, to its right, and edge 2i + 1, downwards.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions.annealing.rng import below, new_rng, uniform
from scakit.auctions.sca.cuts import NONE, Edges, accept, find_components, room_for_edges, turn_edges_on
from scakit.compiled import clock, compilable, compiled
from scakit.errors import InputError, one_of, positive, whole_number
from scakit.problem import checks
from scakit.problem.frozen import Frozen, read_only

__all__ = ["ALGORITHMS", "Lattice", "Samples", "bond_probability", "critical_temperature", "sample"]

ALGORITHMS = ("gibbs", "sw", "wolff")
MAX_SIZE, MAX_COLOURS, MAX_SWEEPS = 2048, 64, 20_000_000
SITES_PER_CALL = 1_000_000  # Ctrl-C has its turn between calls
LOG = np.dtype([("energy", float), ("magnetisation", float), ("proposed", int), ("rejected", int)])


def critical_temperature(colours: int = 2) -> float:
    """Below this temperature one colour takes over a large lattice.

    >>> round(critical_temperature(), 3)
    2.269
    """
    return 2 / math.log(1 + math.sqrt(whole_number("colours", colours, 2)))


def bond_probability(temperature: float) -> float:
    """Swendsen and Wang's p = 1 - exp(-2 / T), for which the cut ratio cancels the cost factor.

    >>> round(bond_probability(critical_temperature()), 3)
    0.586
    """
    return -math.expm1(-2 / positive("temperature", temperature))


class _Model(NamedTuple):
    neighbours: np.ndarray  # [site, side]: right, down, left, up
    costs: np.ndarray  # [site, colour], added to the energy
    temperature: float
    p: np.ndarray  # of each edge, while its ends agree
    log_off: np.ndarray  # [site, side] = log(1 - p)
    site_weights: np.ndarray  # exp(-costs / T), over the largest of the site
    edge_weights: np.ndarray  # [n] = exp(-2 n / T), for n fewer neighbours that agree


class _Work(NamedTuple):
    edges: Edges
    labels: np.ndarray
    members: np.ndarray  # the next site of the same cluster; for Wolff, the sites still to grow from
    rejected: np.ndarray  # by label
    counts: np.ndarray  # by colour
    weights: np.ndarray  # by colour


@compilable
def _heat_bath(model: _Model, spins: np.ndarray, work: _Work, rng: np.ndarray) -> None:
    """Give each site in turn a colour drawn from the Boltzmann law, with all other sites held still."""
    counts, weights = work.counts, work.weights
    for colour in range(len(counts)):
        counts[colour] = 0
    for site in range(len(spins)):
        most, total = 0, 0.0
        for side in range(4):
            colour = spins[model.neighbours[site, side]]
            counts[colour] += 1
            most = max(most, counts[colour])
        for colour in range(len(counts)):
            total += model.edge_weights[most - counts[colour]] * model.site_weights[site, colour]
            weights[colour], counts[colour] = total, 0
        draw, chosen = uniform(rng) * total, 0
        for colour in range(len(counts) - 1):
            chosen += weights[colour] <= draw
        spins[site] = chosen


@compilable
def _swendsen_wang(model: _Model, spins: np.ndarray, work: _Work, rng: np.ndarray, row: np.void) -> None:
    """Toss a coin for each edge whose ends agree, then offer each cluster a colour at random."""
    edges, labels, members, count = work.edges, work.labels, work.members, len(model.p)
    for e in range(count):
        agree = spins[edges.ends[e, 0]] == spins[edges.ends[e, 1]]
        edges.p[e] = model.p[e] if agree else 0.0
    turn_edges_on(edges, count, rng)
    find_components(edges, count, labels)
    for site in range(len(spins)):  # a label is its cluster's lowest site, which heads the list of members
        members[site], work.rejected[site] = NONE, False
        if labels[site] != site:
            members[site], members[labels[site]] = members[labels[site]], site
    for label in range(len(spins)):
        if labels[label] != label:
            continue
        colour = below(rng, len(work.counts))
        if colour == spins[label]:
            continue
        row["proposed"] += 1
        if uniform(rng) >= _chance(model, spins, work, label, colour):
            row["rejected"] += 1
            work.rejected[label] = True
            continue
        site = label
        while site != NONE:
            spins[site], site = colour, members[site]


@compilable
def _chance(model: _Model, spins: np.ndarray, work: _Work, label: int, colour: int) -> float:
    """The auctions' rule, min(1, cut ratio * cost factor), for giving a cluster another colour."""
    site, old, log_ratio, change = label, spins[label], 0.0, 0.0
    while site != NONE:
        change += model.costs[site, colour] - model.costs[site, old]
        for side in range(4):
            other = model.neighbours[site, side]
            # 1 for an edge of the cut that it joins, -1 for one of the cut that it leaves, and else 0
            cut = (work.labels[other] != label) * (int(spins[other] == colour) - int(spins[other] == old))
            log_ratio += cut * model.log_off[site, side]
            change -= 2 * cut
        site = work.members[site]
    return accept(log_ratio, -change / model.temperature)


@compilable
def _wolff(model: _Model, spins: np.ndarray, work: _Work, rng: np.ndarray) -> None:
    """Grow the one cluster that holds a random site, and give it another colour."""
    site, colours, waiting = below(rng, len(spins)), len(work.counts), 1
    old = spins[site]
    colour = (old + 1 + below(rng, colours - 1)) % colours
    spins[site], work.members[0] = colour, site
    while waiting:
        waiting -= 1
        site = work.members[waiting]
        for side in range(4):
            other = model.neighbours[site, side]
            if spins[other] == old and uniform(rng) < model.p[0]:
                spins[other], work.members[waiting] = colour, other
                waiting += 1


@compiled
def _run(
    model: _Model, spins: np.ndarray, work: _Work, rng: np.ndarray, log: np.ndarray, kind: int, clusters: int
) -> None:
    """A sweep of ALGORITHMS[kind] for each row of the log."""
    sites, colours = len(spins), len(work.counts)
    for sweep in range(len(log)):
        row = log[sweep]
        if kind == 0:
            _heat_bath(model, spins, work, rng)
        elif kind == 1:
            _swendsen_wang(model, spins, work, rng, row)
        else:
            for _ in range(clusters):
                _wolff(model, spins, work, rng)
        agree, costs, most = 0, 0.0, 0
        for colour in range(colours):
            work.counts[colour] = 0
        for site in range(sites):
            own = spins[site]
            agree += int(own == spins[model.neighbours[site, 0]]) + int(
                own == spins[model.neighbours[site, 1]]
            )
            costs += model.costs[site, own]
            work.counts[own] += 1
        for colour in range(colours):
            most = max(most, work.counts[colour])
        row["energy"] = (2 * sites - 2 * agree + costs) / sites
        row["magnetisation"] = (colours * most / sites - 1) / (colours - 1)


@dataclasses.dataclass(frozen=True, eq=False)
class Samples(Frozen):
    """A run, with a value after each sweep."""

    energies: np.ndarray  # per site
    magnetisations: np.ndarray  # 0 if all colours are equally common, 1 if one has all; Ising's |m|
    spins: np.ndarray  # [row, column]: the colours at the end
    proposed: int  # how many times "sw" offered a cluster another colour
    rejected: int  # and how many of those offers failed
    seconds: float = dataclasses.field(compare=False)

    @property
    def acceptance_rate(self) -> float:
        return 1 - self.rejected / self.proposed if self.proposed else 1.0


class Lattice:
    """A lattice in the middle of a run, whose temperature may change. `sample` documents the arguments.

    Examples
    --------
    >>> magnet = Lattice(8, start="random")
    >>> hot, cold = magnet.run(5.0, "sw", 100), magnet.run(1.0, "sw", 100)
    >>> bool(hot.energies[-1] > cold.energies[-1]), magnet.bonds.shape
    (True, (8, 8, 2))
    """

    def __init__(
        self,
        size: int = 32,
        colours: int = 2,
        *,
        seed: int = 0,
        start: str | ArrayLike = "ordered",
        costs: ArrayLike | None = None,
    ) -> None:
        self.size = size = whole_number("size", size, 2, MAX_SIZE)
        self.colours = colours = whole_number("colours", colours, 2, MAX_COLOURS)
        self._seed = whole_number("seed", seed)
        self._rng, sites = new_rng(self._seed), size * size
        if isinstance(start, str):
            drawn = colours if one_of("start", start, ("ordered", "random")) == "random" else 1
            start = np.random.default_rng(self._seed).integers(drawn, size=(size, size))
        start = _table("start", start, (size, size))
        if not np.isin(start, range(colours)).all():
            raise InputError(f"start must hold colours, which are whole numbers from 0 to {colours - 1}.")
        self._spins = start.astype(np.uint8).ravel()
        self._costs = np.zeros((sites, colours))
        if costs is not None:
            self._costs[:] = _table("costs", costs, (size, size, colours)).reshape(sites, colours)
        grid, edges = np.arange(sites, dtype=np.uint32).reshape(size, size), room_for_edges(2 * sites)
        sides = [np.roll(grid, shift, axis).ravel() for shift in (-1, 1) for axis in (1, 0)]
        self._neighbours = np.column_stack(sides)
        edges.ends[: 2 * sites] = np.column_stack([grid.repeat(2), self._neighbours[:, :2].ravel()])
        by_site = np.arange(sites), np.arange(sites), np.zeros(sites, bool)
        self._work = _Work(edges, *by_site, np.zeros(colours, np.int64), np.zeros(colours))

    @property
    def spins(self) -> np.ndarray:
        """[row, column] is each site's colour."""
        return self._snapshot(self._spins)

    @property
    def bonds(self) -> np.ndarray:
        """[row, column, 0 for right or 1 for down] is whether that edge was on in the last "sw" sweep."""
        return self._snapshot(self._work.edges.on[: 2 * self.size**2], 2)

    @property
    def clusters(self) -> np.ndarray:
        """[row, column] is the lowest site of each site's cluster in that sweep."""
        return self._snapshot(self._work.labels)

    @property
    def rejected(self) -> np.ndarray:
        """[row, column] is whether that cluster was offered another colour in vain."""
        return self._snapshot(self._work.rejected[self._work.labels])

    def _snapshot(self, values: np.ndarray, *depth: int) -> np.ndarray:
        return read_only(values.reshape(self.size, self.size, *depth))

    def run(
        self, temperature: float, algorithm: str = "sw", sweeps: int = 1, p: ArrayLike | None = None
    ) -> Samples:
        """Go on for some sweeps."""
        kind = ALGORITHMS.index(one_of("lattice algorithm", algorithm, ALGORITHMS))
        if p is not None and algorithm != "sw":
            raise InputError(f"Only 'sw' takes a p of your own, not {algorithm!r}.")
        if algorithm == "wolff" and self._costs.any():
            raise InputError("'wolff' never rejects, so it cannot honour costs. Use 'sw' or 'gibbs'.")
        model, log = self._model(temperature, p), np.zeros(whole_number("sweeps", sweeps, 0, MAX_SWEEPS), LOG)
        clusters = self._clusters_per_sweep(temperature) if algorithm == "wolff" else 0
        state, stride = (model, self._spins, self._work, self._rng), max(1, SITES_PER_CALL // self.size**2)
        _run(*state, log[:0], kind, clusters)  # loads the compiled loop before the clock starts
        started = clock()
        for first in range(0, len(log), stride):
            _run(*state, log[first : first + stride], kind, clusters)
        offers = int(log["proposed"].sum()), int(log["rejected"].sum())
        return Samples(log["energy"], log["magnetisation"], self.spins, *offers, max(clock() - started, 1e-9))

    def _model(self, temperature: float, p: ArrayLike | None) -> _Model:
        temperature, shape = max(positive("temperature", temperature), 1e-200), (self.size, self.size, 2)
        if p is None:
            chances, log_off = np.full(shape, bond_probability(temperature)), np.full(shape, -2 / temperature)
        else:
            chances = checks.numbers("p", p)
            chances = _table("p", chances if chances.ndim else np.full(shape, chances), shape)
            if not np.all((chances >= 0) & (chances < 1)):
                raise InputError("p must be at least 0 and below 1, so that any two sites can part.")
            log_off = np.log1p(-chances)
        by_side = np.dstack([log_off, np.roll(log_off[..., 0], 1, 1), np.roll(log_off[..., 1], 1, 0)])
        extra = self._costs - self._costs.min(axis=1, keepdims=True) if self._costs.any() else self._costs
        # Kept above zero, so that however cold it is some colour has a weight.
        weights = [np.exp(-np.minimum(energy / temperature, 340)) for energy in (extra, 2 * np.arange(5))]
        return _Model(
            self._neighbours, self._costs, temperature, chances.flatten(), by_side.reshape(-1, 4), *weights
        )

    def _clusters_per_sweep(self, temperature: float) -> int:
        """Enough Wolff clusters to cover the lattice once, on average, judging by a separate short run.

        To stop once that many sites have flipped would bias the samples, by measuring after large clusters.
        """
        pilot, shares = Lattice(self.size, self.colours, seed=self._seed + 1), []
        for _ in range(20):
            pilot.run(temperature, "sw", 3)
            shares.append(np.sum((np.bincount(pilot.clusters.ravel()) / self.size**2) ** 2))
        return round(1 / float(np.mean(shares[5:])))


def _table(name: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    table = checks.numbers(name, values)
    if table.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, not {table.shape}.")
    if not np.isfinite(table).all():
        raise InputError(f"{name} must hold finite numbers.")
    return table


def sample(
    size: int = 32,
    temperature: float | None = None,
    algorithm: str = "sw",
    sweeps: int = 10_000,
    seed: int = 0,
    *,
    colours: int = 2,
    burn_in: int | None = None,
    start: str | ArrayLike = "ordered",
    p: ArrayLike | None = None,
    costs: ArrayLike | None = None,
) -> Samples:
    """Sample the Boltzmann law of a `size` by `size` magnet.

    Parameters
    ----------
    temperature
        By default the critical one.
    algorithm
        A sweep of "gibbs" (the heat bath) redraws every site in turn. One of "sw" recolours all clusters.
        One of "wolff" flips single clusters, as many as cover the lattice once on average.
    colours
        2 is the Ising model, and more make a Potts model.
    burn_in
        Sweeps to make and discard first. By default a tenth as many as `sweeps`.
    start
        "ordered", "random", or the colours as [row, column].
    p
        For "sw": the chance that an edge between equal colours is on, in place of `bond_probability`. One
        number, or [row, column, 0 for right or 1 for down]. The law stays the same, but offers now fail.
    costs
        [row, column, colour]: energy that a site adds if it has that colour, such as its misfit to a picture.

    Examples
    --------
    >>> run = sample(size=8, temperature=2.0, algorithm="sw", sweeps=5_000, seed=0)
    >>> round(float(run.energies.mean()), 1), run.rejected
    (-1.7, 0)

    References
    ----------
    Swendsen and Wang, Phys. Rev. Lett. 58 (1987). Wolff, Phys. Rev. Lett. 62 (1989).
    Barbu and Zhu, IEEE Trans. PAMI 27 (2005), for any `p` and `costs`.
    """
    magnet = Lattice(size, colours, seed=seed, start=start, costs=costs)
    temperature = critical_temperature(colours) if temperature is None else temperature
    sweeps = whole_number("sweeps", sweeps, 1, MAX_SWEEPS)
    burn_in = sweeps // 10 if burn_in is None else whole_number("burn_in", burn_in, 0, MAX_SWEEPS)
    magnet.run(temperature, algorithm, burn_in, p)
    return magnet.run(temperature, algorithm, sweeps, p)
