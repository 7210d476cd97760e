"""The algorithms, one file for each algorithm or idea. No I/O and no drawing."""

from scakit.auctions.algorithms import ALGORITHMS, SCAS, find_algorithm, label_of, options_of
from scakit.auctions.annealing.schedule import Schedule
from scakit.auctions.annealing.step import Move, Step
from scakit.auctions.annealing.tracing import Trace
from scakit.auctions.api import best_greedy, solve, steps, trace
from scakit.auctions.baselines.greedy import GREEDY
from scakit.auctions.custom import Annealer
from scakit.auctions.polishing import polish
from scakit.auctions.result import History, Result

__all__ = [
    "ALGORITHMS",
    "GREEDY",
    "SCAS",
    "Annealer",
    "History",
    "Move",
    "Result",
    "Schedule",
    "Step",
    "Trace",
    "best_greedy",
    "find_algorithm",
    "label_of",
    "options_of",
    "polish",
    "solve",
    "steps",
    "trace",
]
