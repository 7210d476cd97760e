"""The paper's dynamic scenario (Section 4.1, Fig. 4 and 5)."""

from typing import Any

import numpy as np

from scakit.auctions import Schedule
from scakit.auctions.distributed.networks import PAPER_NEWCOMER_LINKS, PAPER_SPEEDS
from scakit.auctions.distributed.tournaments import DistributedRun, distributed_auction
from scakit.errors import real_number, whole_number
from scakit.problem import Scenario

CHANGE_AFTER = 12  # tournaments: the first robot has then been auctioneer twice


def paper_team(num_tasks: int = 300, seed: int = 0) -> Scenario:
    """Eleven robots of the listed types on a circle, with random tasks and the min-max objective."""
    return Scenario.random(num_tasks, seed=seed, speeds=PAPER_SPEEDS, starts="circle", objective="minmax")


def changing_mission(
    seed: int = 0, ratio: float = 0.2, num_tasks: int = 300, tournaments: int = 24, **options: Any
) -> DistributedRun:
    """After 12 tournaments a fast robot joins at the centre, and `ratio` (L) times `num_tasks` tasks arrive.

    A seed gives the same first tasks for every ratio. The options are those of `distributed_auction`, with
    the paper's fast schedule as the default. `efficiency()` of the result is one curve of Fig. 5.
    """
    scenario, tournaments = paper_team(num_tasks, seed), whole_number("tournaments", tournaments)
    options.setdefault("schedule", Schedule.paper(1.01))
    new = paper_team(num_tasks + round(real_number("ratio", ratio, 0, 1e6) * num_tasks), seed).tasks[
        num_tasks:
    ]
    run = distributed_auction(
        scenario, "paper", min(tournaments, CHANGE_AFTER), seed, progress=False, **options
    )
    if tournaments <= CHANGE_AFTER:
        return run
    run = run.add_robot(np.mean(scenario.robots, axis=0), links=PAPER_NEWCOMER_LINKS).add_tasks(new)
    return run.hold(tournaments - CHANGE_AFTER, progress=False)
