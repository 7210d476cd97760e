"""Is a sampler right? It is if its flows balance under Boltzmann's law, and it can reach every state.

`check` lists the states and runs the sampler, `flows` tests what it proposes, and `verdict` tells the result.
`scenarios` has the tiny maps that are used if the caller gives none.
"""

from scakit.auctions.balance.check import check_balance
from scakit.auctions.balance.verdict import Balance

__all__ = ["Balance", "check_balance"]
