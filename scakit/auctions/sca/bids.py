"""Step 2: what a robot says that the tasks of an allocation would cost it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scakit.compiled import compilable_methods
from scakit.problem.distances import Travel
from scakit.problem.prim import prim_bid


@compilable_methods
class PrimBids(NamedTuple):
    """Robots bid the cost of their constrained Prim route."""

    scratch: np.ndarray

    def bid(self, travel: Travel, robot: int, owners: np.ndarray) -> float:
        return prim_bid(travel, robot, owners, self.scratch, None)


class OwnBids(NamedTuple):
    """Robots bid a user's cost for that route. This runs as plain Python."""

    scratch: np.ndarray
    cost: Callable[[int, np.ndarray], float]

    def bid(self, travel: Travel, robot: int, owners: np.ndarray) -> float:
        return prim_bid(travel, robot, owners, self.scratch, self.cost)
