"""A study kit for Stochastic Clustering Auctions."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from scakit.auctions import ALGORITHMS, Result, Schedule, polish, solve, steps, trace
from scakit.errors import InputError, InputWarning
from scakit.problem import Plan, Scenario, evaluate, price

if TYPE_CHECKING:
    from scakit.auctions.distributed import distributed_auction
    from scakit.auctions.networks import participation_index
    from scakit.files import example, load, load_result, save

__version__ = version("scakit")
__all__ = [
    "ALGORITHMS",
    "InputError",
    "InputWarning",
    "Plan",
    "Result",
    "Scenario",
    "Schedule",
    "distributed_auction",
    "evaluate",
    "example",
    "load",
    "load_result",
    "participation_index",
    "polish",
    "price",
    "save",
    "solve",
    "steps",
    "trace",
]

# These bring in networkx, pandas or matplotlib, so they load on first use.
_LATER = {
    "distributed_auction": "auctions.distributed",
    "participation_index": "auctions.networks",
    "example": "files",
    "load": "files",
    "load_result": "files",
    "save": "files",
}


def __getattr__(name: str) -> Any:
    if name in _LATER:
        return getattr(import_module(f"scakit.{_LATER[name]}"), name)
    if name in ("files", "study", "views"):
        return import_module(f"scakit.{name}")
    raise AttributeError(f"module 'scakit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
