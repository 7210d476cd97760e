"""Auctions among robots that hear only their neighbours (Section 4)."""
