"""Draw samples from a chain, and find out how far they can be trusted.

`series` measures any series of numbers, and `single_chains` makes such series from the auctions.
`tempering` runs chains on a `ladder` of temperatures, and `tempered` answers questions from their samples,
by `reweighting`. `freezing` reads the freezing point off such a run.
"""

from scakit.mixing.freezing import FreezingCurve, find_freezing
from scakit.mixing.series import (
    Summary,
    autocorrelation,
    autocorrelation_time,
    effective_sample_size,
    rank_rhat,
    split_rhat,
    summary,
)
from scakit.mixing.single_chains import Samples, compare, sample, scan
from scakit.mixing.tempered import Tempered
from scakit.mixing.tempering import temper

__all__ = [
    "FreezingCurve",
    "Samples",
    "Summary",
    "Tempered",
    "autocorrelation",
    "autocorrelation_time",
    "compare",
    "effective_sample_size",
    "find_freezing",
    "rank_rhat",
    "sample",
    "scan",
    "split_rhat",
    "summary",
    "temper",
]
