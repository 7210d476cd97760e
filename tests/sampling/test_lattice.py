"""`scakit.lattice` against enumeration and the exact solution."""

import csv
from itertools import product

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from scakit import InputError, lattice, mixing


def enumerate_states(size, colours, temperature, costs=None):
    """Every state's energy per site, magnetisation and Boltzmann share."""
    states = np.array(list(product(range(colours), repeat=size * size))).reshape(-1, size, size)
    energies = sum(np.where(states == np.roll(states, 1, axis), -1.0, 1.0) for axis in (1, 2))
    if costs is not None:
        energies += costs[*np.indices((size, size)), states]
    energies = energies.sum(axis=(1, 2))
    weights = np.exp((energies.min() - energies) / temperature)
    largest = np.max([(states == colour).mean(axis=(1, 2)) for colour in range(colours)], axis=0)
    return energies / size**2, (colours * largest - 1) / (colours - 1), weights / weights.sum()


def errors_from(series, exact):
    found = mixing.summary(series)
    return abs(found.mean - exact) / found.mean_error


@pytest.mark.parametrize(("algorithm", "p"), [*product(lattice.ALGORITHMS, [None]), ("sw", 0.2), ("sw", 0.8)])
@pytest.mark.parametrize(("size", "colours", "temperature"), [(2, 4, 2.5), (3, 3, 2.0), (4, 2, 2.6)])
def test_against_enumeration(algorithm, p, size, colours, temperature):
    energies, magnetisations, law = enumerate_states(size, colours, temperature)
    run = lattice.sample(size, temperature, algorithm, 40_000, colours=colours, p=p)
    assert errors_from(run.energies, law @ energies) < 4
    assert errors_from(run.energies**2, law @ energies**2) < 4
    assert errors_from(run.magnetisations, law @ magnetisations) < 4
    assert (run.rejected > 0) == (p is not None)
    # The test can tell: a fifth warmer is another law.
    assert errors_from(run.energies, enumerate_states(size, colours, 1.2 * temperature)[2] @ energies) > 5


@pytest.mark.parametrize("algorithm", ["gibbs", "sw"])
def test_costs_and_edges_from_data_against_enumeration(algorithm):
    rng = np.random.default_rng(0)
    costs, p = rng.uniform(0, 3, (3, 3, 3)), rng.uniform(0, 0.9, (3, 3, 2)) if algorithm == "sw" else None
    energies, _, law = enumerate_states(3, 3, 2.2, costs)
    run = lattice.sample(3, 2.2, algorithm, 100_000, colours=3, costs=costs, p=p)
    assert errors_from(run.energies, law @ energies) < 4


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", lattice.ALGORITHMS)
def test_against_the_exact_solution(algorithm, outside_data):
    with open(outside_data / "ising" / "exact.csv") as file:
        rows = [[float(value) for value in row] for row in list(csv.reader(file))[1:]]
    assert len(rows) == 15
    for size, temperature, energy, heat in rows:
        if algorithm == "gibbs" and size > 8 and 2 < temperature < 3:
            continue  # critical slowing down
        run = lattice.sample(size, temperature, algorithm, 1500 if size > 16 else 10_000)
        assert errors_from(run.energies, energy) < 4
        assert errors_from((size * (run.energies - energy) / temperature) ** 2, heat) < 4


def test_bonds_join_equal_colours_and_make_the_clusters():
    magnet = lattice.Lattice(12, 3, start="random")
    before = magnet.spins
    magnet.run(1.5, "sw", 1, p=0.4)
    grid, bonds = np.arange(144).reshape(12, 12), magnet.bonds
    a, b = np.dstack([grid, grid])[bonds], np.dstack([np.roll(grid, -1, 1), np.roll(grid, -1, 0)])[bonds]
    assert len(a) > 30 and np.array_equal(before.flat[a], before.flat[b])
    count, labels = connected_components(coo_array((np.ones(len(a)), (a, b)), (144, 144)), directed=False)
    assert len(set(zip(labels, magnet.clusters.flat, magnet.spins.flat, strict=True))) == count
    assert len(np.unique(magnet.clusters)) == count
    assert magnet.rejected.any() and np.array_equal(before[magnet.rejected], magnet.spins[magnet.rejected])


@pytest.mark.parametrize("algorithm", lattice.ALGORITHMS)
def test_seeds_and_extreme_temperatures(algorithm):
    first, again, other = (lattice.sample(6, 2.3, algorithm, 50, seed) for seed in (1, 1, 2))
    assert first == again != other and len(first.energies) == 50
    assert not first.energies.flags.writeable
    assert lattice.sample(6, 1e-300, algorithm, 20).energies.tolist() == [-2] * 20
    assert abs(lattice.sample(6, 1e300, algorithm, 2000).energies.mean()) < 0.05


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"size": 1}, "size"),
        ({"temperature": 0}, "temperature"),
        ({"algorithm": "wolf"}, "Did you mean 'wolff'"),
        ({"colours": 1}, "colours"),
        ({"p": 1}, "below 1"),
        ({"p": "half"}, "numbers"),
        ({"p": 0.5, "algorithm": "gibbs"}, "Only 'sw'"),
        ({"start": np.full((4, 4), 2)}, "from 0 to 1"),
        ({"costs": np.ones((4, 4))}, "shape"),
        ({"costs": np.ones((4, 4, 2)), "algorithm": "wolff"}, "cannot honour"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        lattice.sample(**{"size": 4, "sweeps": 5} | options)
