"""`reauction`: our own step beyond the paper. It is an optimiser, not a sampler."""

from scakit.auctions.reauction.chain import ABLATIONS, Reauction

__all__ = ["ABLATIONS", "Reauction"]
