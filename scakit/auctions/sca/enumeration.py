"""The exact chance of each next allocation, from the step's own functions."""

import numpy as np

from scakit.auctions.sca import cuts
from scakit.auctions.sca.step import Auction, Bidders, Rules, State, Work, appraise
from scakit.compiled import compiled
from scakit.problem.distances import Travel

MAX_EDGES = 16  # every way of turning them on is tried


@compiled
def add_moves(
    travel: Travel,
    auction: Auction,
    rules: Rules,
    bidders: Bidders,
    state: State,
    work: Work,
    log: np.ndarray,
    chances: np.ndarray,
) -> None:
    """Go through every pair, every way of turning edges on and every choice, as `step` would.

    `chances` has an entry for each allocation: its owners, read as the digits of a number.
    """
    owners, edges, labels, row, k = state.owners, work.edges, work.labels, log[0], len(state.costs)
    for pair in range(k * (k - 1)):
        s, t = cuts.pick_pair(k, (pair % k + 0.5) / k, (pair // k + 0.5) / (k - 1))
        count = rules.list_edges(travel, owners, s, t, edges)
        row["s"], row["t"], row["num_edges"] = s, t, count
        for pattern in range(1 << count):
            chance = 1 / (k * (k - 1))
            for i in range(count):
                edges.on[i] = pattern >> i & 1
                chance *= edges.p[i] if edges.on[i] else 1 - edges.p[i]
            if chance == 0:
                continue
            cuts.find_components(edges, count, labels)
            of_s, of_t = (
                cuts.count_components(owners, labels, s, s),
                cuts.count_components(owners, labels, t, t),
            )
            for transfer in (True, False):
                share = auction.transfer_share if transfer else 1 - auction.transfer_share
                us, vs = (of_s + of_t, 1) if transfer else (of_s, of_t)
                for choice in range(us * vs):
                    u, v = (choice % us + 0.5) / us, (choice // us + 0.5) / vs
                    row["first"], row["second"] = cuts.propose(owners, labels, s, t, transfer, u, v)
                    appraise(travel, auction, rules, bidders, state, work, row)
                    target = 0
                    for task in range(len(owners)):
                        target = target * k + work.proposed[task]
                    chances[target] += chance * share / (us * vs) * row["probability"]
