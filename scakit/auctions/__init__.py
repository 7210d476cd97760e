"""The algorithms, one file for each algorithm or idea. No I/O and no drawing."""

from scakit.auctions.catalogue import ALGORITHMS, SCAS, label_of, options_of
from scakit.auctions.greedy import GREEDY
from scakit.auctions.polishing import polish
from scakit.auctions.result import History, Result
from scakit.auctions.schedule import Schedule
from scakit.auctions.solving import best_greedy, solve, steps, trace
from scakit.auctions.step import Move, Step
from scakit.auctions.tracing import Trace

__all__ = [
    "ALGORITHMS",
    "GREEDY",
    "SCAS",
    "History",
    "Move",
    "Result",
    "Schedule",
    "Step",
    "Trace",
    "best_greedy",
    "label_of",
    "options_of",
    "polish",
    "solve",
    "steps",
    "trace",
]
