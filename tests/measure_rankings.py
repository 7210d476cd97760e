"""How often `study.rank` calls a method beaten although all have the same mean, on real runs.

Each method's savings are shifted to a mean of zero, which keeps their skew. Sets of scenarios are then drawn
from them at random. Run this file to print the table in docs/studies.md.
"""

import numpy as np

from scakit import study

METHODS = [
    "lbsa",
    "ssi",
    {"algorithm": "gibbs", "beta": 1.01},
    {"algorithm": "sw2", "beta": 1.01},
    {"algorithm": "swr", "max_steps": 20_000},
    {"algorithm": "reauction", "max_steps": 500},
]
MIXED_TEAM = {"num_tasks": 40, "objective": "minmax", "speeds": (20, 20, 10, 10, 1)}
MAPS = {
    "uniform, min-sum": {"num_tasks": 40},
    "uniform, min-max": MIXED_TEAM,
    "four villages, min-max": MIXED_TEAM | {"clumps": 4},
}


def false_calls(savings, count, trials, rng):
    """The share of rankings of `count` scenarios in which some method is beaten."""
    equal = savings - savings.mean(axis=0)
    samples = (equal[rng.integers(len(equal), size=count)] for _ in range(trials))
    return np.mean([len(study.rank(dict(enumerate(each.T))).contenders) < equal.shape[1] for each in samples])


if __name__ == "__main__":
    for name, scenarios in MAPS.items():
        runs = study.run(study.Study(scenarios, METHODS, 500), jobs=1, progress=False)
        savings = runs.pivot_table("improvement", "replicate", "method", observed=True).to_numpy()
        rng = np.random.default_rng(0)
        rates = [f"{count}: {false_calls(savings, count, 1000, rng):.0%}" for count in (5, 10, 20, 50)]
        print(name, *rates, sep=" | ")
