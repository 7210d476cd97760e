"""Chained Lin-Kernighan, the stage of `reauction` that shortens long routes on large maps."""
