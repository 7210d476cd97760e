"""Random numbers for compiled loops: xoshiro256+ (Blackman and Vigna).

Its whole state is one small array. So a run can be copied and replayed like any other array, and a seed
gives the same numbers in every process, compiled or not.
"""

from typing import Any

import numpy as np

from scakit.compiled import inlined


def new_rng(seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(4, np.uint64)


@inlined
def next_uniform(a: Any, b: Any, c: Any, d: Any) -> tuple[float, Any, Any, Any, Any]:
    """A number in [0, 1), and the next state. A loop that draws many keeps the state in its own variables."""
    # Only the top bits are added, since NumPy warns of an overflow when this runs as plain Python.
    bits = (np.int64(a >> np.uint64(11)) + np.int64(d >> np.uint64(11))) & (2**53 - 1)
    c, d = c ^ a, d ^ b
    return bits * 2.0**-53, a ^ d, b ^ c, c ^ b << np.uint64(17), d << np.uint64(45) | d >> np.uint64(19)


@inlined
def uniform(rng: np.ndarray) -> float:
    """A number in [0, 1)."""
    u, rng[0], rng[1], rng[2], rng[3] = next_uniform(rng[0], rng[1], rng[2], rng[3])
    return u


@inlined
def below(rng: np.ndarray, count: int) -> int:
    """One of 0, ..., count - 1."""
    return int(uniform(rng) * count)
