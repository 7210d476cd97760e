"""What the auctions are measured against."""
