"""The step of `swr`: the same cuts, on the legs of the routes. Each move makes a task a the neighbour of b.

    transfer   x [a .. z] y   b c            becomes   x y            b [a .. z] c
    swap       x [a .. z] y   b [c .. w] v   becomes   x [c .. w] y   b [a .. z] v
    tails      a swap in which both stretches run to the ends of their routes
    reversal   x [a .. c] b                  becomes   x [c .. a] b

Each is undone by a move of its own kind that aims a at x.
"""

from collections.abc import Sequence
from random import Random
from typing import TypeVar

from scakit.plain.annealing import Proposal
from scakit.plain.problem import Problem, Routes
from scakit.plain.routes import BACKWARD, FORWARD, ahead, inserted, neighbour, reversal, robot_of, without

Aims = dict[int, float]  # the chance of each b
Choice = TypeVar("Choice")
SWAP_SHARE, TAILS_SHARE = 0.15, 0.25  # of the moves between two robots
TAIL_BUDGET = 10  # tails are slow on long routes, so their share is at most this over a route's mean size


def aims_at(*groups: tuple[float, Sequence[int]]) -> Aims:
    """Each group of points gets its share of the aims, and divides it evenly."""
    aims: Aims = {}
    for share, points in groups:
        for point in points:
            aims[point] = aims.get(point, 0.0) + share / len(points)
    return aims


def draw(chances: dict[Choice, float], rng: Random) -> Choice:
    return rng.choices(list(chances), list(chances.values()))[0]


def draw_kind(one_robot: bool, swap: float, tails: float, rng: Random) -> str:
    if one_robot:
        return draw({"reversal": 0.5, "transfer": 0.5}, rng)
    return draw({"swap": swap, "tails": tails, "transfer": 1 - swap - tails}, rng)


class RouteCuts:
    """Coins are tossed only for the legs that a growing component meets."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.aims: dict[int, Aims] = {}
        for a in problem.tasks:
            near = problem.nearest(a, [*problem.tasks, *problem.nearest(a, problem.starts, 2)], 8)
            anywhere = range(len(problem.points))
            self.aims[a] = aims_at((0.95, near), (0.03, problem.starts), (0.02, anywhere))
        self.tails = min(TAILS_SHARE, TAIL_BUDGET * len(problem.starts) / len(problem.tasks))

    def p(self, a: int, b: int) -> float:
        """The chance that a leg turns on. One to a start never does."""
        if a in self.problem.starts or b in self.problem.starts:
            return 0.0
        length = self.problem.distance(a, b)
        return min(0.9, 1.2 * self.problem.spacing / length) if length else 0.9

    def grow(self, tasks: list[int], rng: Random) -> list[int]:
        """The first of these tasks, and the next ones for as long as the legs turn on."""
        size = 1
        while size < len(tasks) and rng.random() < self.p(tasks[size - 1], tasks[size]):
            size += 1
        return tasks[:size]

    def stop_chance(self, routes: Routes, component: list[int], direction: int) -> float:
        """The chance that the leg after the component stays off. The legs inside it cancel in the ratio."""
        if not component:
            return 1.0
        return 1 - self.p(component[-1], neighbour(self.problem, routes, component[-1], direction))

    def propose(self, routes: Routes, rng: Random) -> Proposal:
        problem = self.problem
        a, direction = rng.choice(problem.tasks), rng.choice([FORWARD, BACKWARD])
        x, b = neighbour(problem, routes, a, -direction), draw(self.aims[a], rng)
        aim_ratio = self.aims[a][x] / self.aims[a][b]
        one_robot = robot_of(problem, routes, a) == robot_of(problem, routes, b)
        kind = draw_kind(one_robot, SWAP_SHARE, self.tails, rng)
        if kind == "reversal":
            return Proposal(reversal(problem, routes, a, direction, b), aim_ratio)

        side = rng.choice([FORWARD, BACKWARD])  # of b, on which a is to go
        one, other = ahead(problem, routes, x, direction), ahead(problem, routes, b, side)
        if kind == "transfer":
            one, other = self.grow(one, rng), []
        elif kind == "swap":
            one, other = self.grow(one, rng), self.grow(other, rng)
        if b in one or neighbour(problem, routes, b, side) in one or (kind == "swap" and not other):
            return Proposal(routes)  # it cannot go beside itself, or be swapped for nothing

        proposed = inserted(problem, without(routes, one + other), b, side, one)
        proposed = inserted(problem, proposed, x, direction, other)
        there = self.stop_chance(routes, one, direction) * self.stop_chance(routes, other, side)
        back = self.stop_chance(proposed, one, side) * self.stop_chance(proposed, other, direction)
        return Proposal(proposed, aim_ratio * back / there)
