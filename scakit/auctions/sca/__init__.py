"""The paper's auctions. Start with `step.step`, which is its Steps 3 to 10."""
