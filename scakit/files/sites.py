"""What every reader gives: the places in a file, before the options choose the robots."""

import dataclasses
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np

from scakit.errors import brief
from scakit.problem.limits import MAX_MAGNITUDE

LANDMARKS = 64


@dataclasses.dataclass
class Matrix:
    """Distances or times from row to column."""

    values: np.ndarray
    labels: list[str] | None = None
    unit: str = ""
    holds_times: bool = False


@dataclasses.dataclass
class Rule:
    """A column beside the positions, such as service times or skills."""

    title: str
    values: dict[int, Any]  # by site, for those that have one
    unit: str = ""
    default: Any = None  # for every other site or robot


@dataclasses.dataclass
class Sites:
    """The places in a file, in its order."""

    kinds: list[str]  # "task", "robot", "depot" or "end"
    names: list[str]  # "" where there is none
    positions: np.ndarray | None = None
    metric: str = "euclidean"
    unit: str = ""
    matrix: Matrix | None = None
    rules: dict[str, Rule] = dataclasses.field(default_factory=dict)  # by the roles of `tables.headers`
    # Cells such as NA or "all", by role. They set no rule, unless a place or robot has that name.
    placeholders: dict[str, Rule] = dataclasses.field(default_factory=dict)
    shipments: list[tuple[int, int]] = dataclasses.field(default_factory=list)  # pairs that one robot must do
    first_is_depot: bool = False  # unless the robots start elsewhere
    fleet: list[int] | None = None  # the depot of each robot, where the file says
    profiles: dict[int, np.ndarray] | list[np.ndarray] | None = None  # robots' matrices, by row or in order
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)  # arguments of Scenario, as they are
    folder: Path | None = None  # that the file lies in

    def of_kind(self, kind: str) -> list[int]:
        return [site for site, own in enumerate(self.kinds) if own == kind]

    def label(self, site: int) -> str:
        return brief(self.names[site]) if self.names[site] else f"place {site + 1}"

    def values(self, role: str) -> dict[int, Any]:
        return self.rules[role].values if role in self.rules else {}

    def add(self, kind: str, name: str, position: Any) -> int:
        assert self.positions is not None
        self.positions = np.vstack([self.positions, position])
        self.kinds.append(kind)
        self.names.append(name)
        return len(self.kinds) - 1

    def by_name(self) -> dict[str, list[int]]:
        """The sites that each name, or failing that each id, stands for. Look up with `key_of`."""
        known: dict[str, list[int]] = {}
        for labels in (self.values("id").items(), enumerate(self.names)):
            own: dict[str, list[int]] = {}
            for site, label in labels:
                own.setdefault(key_of(label), []).append(site)
            known |= own
        known.pop("", None)
        return known


def key_of(label: str) -> str:
    """A name without the differences of case and spacing that creep in between two lists of it."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def positions_for(values: np.ndarray) -> np.ndarray:
    """Positions whose distances come close to the matrix's, by landmark multidimensional scaling."""
    marks = np.unique(np.linspace(0, len(values) - 1, LANDMARKS).astype(int))
    reach = (values[:, marks] + values[marks].T) / 2
    if not reach.any():
        return np.zeros((len(values), 2))
    # A huge entry that forbids a leg would otherwise flatten the rest of the map.
    scale = min(reach.max(), 20 * float(np.median(reach[reach > 0])))
    squared = np.minimum(reach / scale, 1) ** 2
    centred = squared - squared[marks].mean(axis=0)
    inner = -(centred[marks] - centred[marks].mean(axis=1, keepdims=True)) / 2
    sizes, axes = (part[..., :-3:-1] for part in np.linalg.eigh(inner))
    weights = np.where(sizes > 1e-9 * sizes[0], np.maximum(sizes, 1e-300) ** -0.5, 0)
    positions = -centred @ (axes * weights) * scale / 2
    return (positions * np.where(positions[0] > 0, -1, 1)).clip(-MAX_MAGNITUDE, MAX_MAGNITUDE) + 0.0
