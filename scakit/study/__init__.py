"""Grids of runs, their store and their metrics."""

from scakit.study.design import Study, grid
from scakit.study.metrics import Estimate, estimates, mci, mean_interval, paired, paired_difference, summary
from scakit.study.ranking import Ranking, rank
from scakit.study.runner import run, stream
from scakit.study.table import load, save_table

__all__ = [
    "Estimate",
    "Ranking",
    "Study",
    "estimates",
    "grid",
    "load",
    "mci",
    "mean_interval",
    "paired",
    "paired_difference",
    "rank",
    "run",
    "save_table",
    "stream",
    "summary",
]
