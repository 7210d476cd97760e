"""The coarse level of `swr`: Barbu and Zhu's multi-level cuts, on routes.

Toss a coin for every leg (`components`), take a block of steps on the whole components (`proposals`), and
forget the coins again. `blocks` says which blocks of a run are coarse, and at which scale.
"""
