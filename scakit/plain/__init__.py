"""The whole method in plain Python, written to be read. It imports nothing else of scakit's.

Read the files in this order: `problem`, `annealing`, `paper`, `swr`, `coarse`. The compiled algorithms take
each step with the same chance as this code does, and hundreds of times as fast.

>>> import random
>>> from scakit import plain
>>> problem = plain.Problem(tasks=[(1, 0), (2, 0), (8, 0), (9, 0)], starts=[(0, 0), (10, 0)], speeds=[1, 1])
>>> routes = [[0, 1, 2, 3], []]
>>> temperatures = plain.cooling(hot=5.0, cold=0.1, steps=200)
>>> plain.anneal(problem, routes, plain.RouteCuts(problem), temperatures, random.Random(0))
[[0, 1], [3, 2]]
"""

from scakit.plain.annealing import anneal, cooling
from scakit.plain.coarse import TwoLevels
from scakit.plain.paper import ClusterAuction
from scakit.plain.problem import Problem
from scakit.plain.swr import RouteCuts

__all__ = ["ClusterAuction", "Problem", "RouteCuts", "TwoLevels", "anneal", "cooling"]
