"""Measure the figures of docs/mixing.md. It takes a few minutes: python tests/measure_tempering.py"""

import time
import tracemalloc
from unittest import mock

import numpy as np
from sampling.test_tempering import VALLEYS

import scakit as sk
from scakit import mixing
from scakit.auctions import law
from scakit.mixing.ladder import Ladder


def temper(scenario, *arguments, **options):
    return mixing.temper(scenario, *arguments, progress=False, **options)


def overhead(scenario):
    """Over chains that exchange nothing. Those step in between, so that both meet the same load."""
    trial, real_sweep = temper(scenario, steps=3_000_000), Ladder.sweep
    alone = [
        (law.sampler(scenario, "swr", start=trial.plans(t, 1)[0], schedule=sk.Schedule.constant(t, 1)), t)
        for t in trial.temperatures
    ]
    bare_steps, bare_seconds = 0, 0.0

    def sweep(ladder, steps, record):
        nonlocal bare_steps, bare_seconds
        real_sweep(ladder, steps, record)
        if record.sweeps % 25 == 0:
            began = time.thread_time()
            bare_steps += sum(len(chain.advance(np.full(20_000, t))) for chain, t in alone)
            bare_seconds += time.thread_time() - began

    began = time.thread_time()
    with mock.patch.object(Ladder, "sweep", sweep):
        found = temper(scenario)
    seconds = time.thread_time() - began - bare_seconds
    return (seconds / found.steps) / (bare_seconds / bare_steps) - 1


def time_and_memory(scenario):
    began = time.thread_time()
    found = temper(scenario)
    seconds = time.thread_time() - began
    tracemalloc.start()  # which slows a run, so this is a second one
    temper(scenario).ownership_error(found.coldest)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.1f} s, {found.round_trips} round trips, {peak / 1e6:.0f} MB"


def estimates(found, temperature):
    """The shares, the mean cost and the specific heat, each as a value and its error."""
    shares = found.ownership(temperature), found.ownership_error(temperature)
    return shares, found.mean_cost(temperature), found.specific_heat(temperature)


def by_enumeration(scenario, ordered, temperature):
    plans = law.plans(scenario, ordered)
    costs, owners = np.array([plan.cost for plan in plans]), np.array([plan.owners for plan in plans])
    chances = law.weights(costs, temperature)
    mean = chances @ costs
    shares = np.array([chances @ (owners == robot) for robot in range(scenario.num_robots)])
    return shares, mean, chances @ (costs - mean) ** 2 / temperature**2


def mean_of_the_others(runs, left_out):
    others = [[value for value, _ in run] for run in runs if run is not left_out]
    return [np.mean(values, axis=0) for values in zip(*others, strict=True)]


def coverage(runs, references):
    covered = []
    for run, reference in zip(runs, references, strict=True):
        shares, cost, heat = (
            abs(value - wanted) < 2 * error for (value, error), wanted in zip(run, reference, strict=True)
        )
        contested = (reference[0] > 0.05) & (reference[0] < 0.95)
        covered.append([shares[contested].mean(), cost, heat])
    return "ownership {:.0%}, mean cost {:.0%}, specific heat {:.0%}".format(*np.mean(covered, axis=0))


def main():
    temper(sk.Scenario.random(9), steps=1_000)  # loads the compiled loop
    for seed in range(4):
        scenario = sk.Scenario.random(30, 3, seed)
        print(f"30 tasks, seed {seed}: {time_and_memory(scenario)}, overhead {overhead(scenario):.0%}")
    for num_tasks in (300, 2000):
        print(f"{num_tasks} tasks: {time_and_memory(sk.Scenario.random(num_tasks, 3))}")

    runs = [estimates(temper(VALLEYS, coldest=2, steps=500_000, seed=seed), 3) for seed in range(100)]
    print("Two valleys:", coverage(runs, [by_enumeration(VALLEYS, True, 3)] * len(runs)))
    small = sk.Scenario.random(11, 2, 1)
    runs = [estimates(temper(small, "sw2", coldest=300, steps=200_000, seed=seed), 500) for seed in range(60)]
    print("11 tasks:", coverage(runs, [by_enumeration(small, False, 500)] * len(runs)))
    runs = [estimates(temper(sk.Scenario.random(30, 3, 3), seed=seed), 250) for seed in range(24)]
    print("30 tasks:", coverage(runs, [mean_of_the_others(runs, run) for run in runs]))

    for seed in range(8):
        found = mixing.find_freezing(sk.example("survey"), "swr", seed=seed)
        print(f"survey, seed {seed}: {found.point}. {found}")


if __name__ == "__main__":
    main()
