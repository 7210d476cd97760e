"""A study kit for Stochastic Clustering Auctions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scakit import moved as moved

if TYPE_CHECKING:
    from scakit.auctions import ALGORITHMS, Annealer, Result, Schedule, polish, solve, steps, trace
    from scakit.auctions.balance import check_balance
    from scakit.auctions.distributed.networks import participation_index
    from scakit.auctions.distributed.tournaments import distributed_auction
    from scakit.errors import InputError, InputWarning
    from scakit.files import example, load, load_result, save
    from scakit.files.terrain import load_terrain
    from scakit.problem import Plan, Scenario, evaluate, price

__version__ = "0.1.0"
__all__ = [
    "ALGORITHMS",
    "Annealer",
    "InputError",
    "InputWarning",
    "Plan",
    "Result",
    "Scenario",
    "Schedule",
    "check_balance",
    "distributed_auction",
    "evaluate",
    "example",
    "load",
    "load_result",
    "load_terrain",
    "participation_index",
    "polish",
    "price",
    "save",
    "solve",
    "steps",
    "trace",
]

# Names load on first use, so that a command pays only for the libraries that it needs.
_HOMES = {
    "auctions": ("ALGORITHMS", "Annealer", "Result", "Schedule", "polish", "solve", "steps", "trace"),
    "auctions.balance": ("check_balance",),
    "auctions.distributed.tournaments": ("distributed_auction",),
    "auctions.distributed.networks": ("participation_index",),
    "errors": ("InputError", "InputWarning"),
    "files": ("example", "load", "load_result", "save"),
    "files.terrain": ("load_terrain",),
    "problem": ("Plan", "Scenario", "evaluate", "price"),
}


def __getattr__(name: str) -> Any:
    if name in ("problem", "auctions", "files", "lattice", "mixing", "study", "views"):
        return import_module(f"scakit.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f"scakit.{home}"), name))
    raise AttributeError(f"module 'scakit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
