"""The coarse level of `swr`: toss a coin for every leg once, and then move whole components for many steps.

While the coins stay as they fell, a plan's weight is exp(-cost / T) times 1 - p for each leg that is off.
So those factors go into the ratio. Each level keeps Boltzmann's law, and so does any mix of the two.
"""

import math
from itertools import pairwise
from random import Random

from scakit.plain.annealing import Proposal
from scakit.plain.problem import Problem, Routes
from scakit.plain.routes import BACKWARD, FORWARD, ahead, inserted, neighbour, reversal, robot_of, without
from scakit.plain.swr import TAIL_BUDGET, Aims, RouteCuts, aims_at, draw, draw_kind

EPSILON = 1e-4  # keeps p below 1, so that any two tasks can part
SWAP_SHARE, TAILS_SHARE = 0.2, 0.3  # of the moves between two robots


class Toss:
    """The components of one toss, and the four moves on them. Here a and b are ends of components."""

    def __init__(self, problem: Problem, routes: Routes, scale: float, rng: Random) -> None:
        self.problem, self.scale = problem, scale
        components: list[list[int]] = []
        for route in routes:
            for place, task in enumerate(route):
                if place > 0 and rng.random() < self.p(route[place - 1], task):
                    components[-1].append(task)
                else:
                    components.append([task])
        self.component = {task: component for component in components for task in component}
        self.ends = sorted({end for component in components for end in (component[0], component[-1])})
        self.tails = min(TAILS_SHARE, TAIL_BUDGET * len(routes) / len(components))

    def p(self, a: int, b: int) -> float:
        """Nearly 1 for a leg that is shorter than the scale, and nearly 0 for a longer one."""
        return 1 / (1 + EPSILON + (self.problem.distance(a, b) / self.scale) ** 4)

    def log_off_chance(self, routes: Routes) -> float:
        """The logarithm of the chance that all legs between components are off."""
        legs = [leg for route in routes for leg in pairwise(route)]
        return sum(math.log(1 - self.p(a, b)) for a, b in legs if b not in self.component[a])

    def aims(self, a: int) -> Aims:
        """Mostly at the nearest ends of other components. Where those are too few, a is aimed at itself."""
        count = min(10, len(self.problem.tasks) - 1)
        near = self.problem.nearest(a, [end for end in self.ends if end not in self.component[a]], count)
        near += [a] * (count - len(near))
        return aims_at((0.8, near), (0.1, self.problem.starts), (0.1, self.ends))

    def open_sides(self, routes: Routes, point: int) -> list[int]:
        """The directions in which the leg from this point is off: one, or both if it stands alone."""
        own = self.component.get(point, [])
        return [
            side for side in (FORWARD, BACKWARD) if neighbour(self.problem, routes, point, side) not in own
        ]

    def propose(self, routes: Routes, rng: Random) -> Proposal:
        problem = self.problem
        a = rng.choice(self.ends)
        direction, aims = -rng.choice(self.open_sides(routes, a)), self.aims(a)
        x, b = neighbour(problem, routes, a, -direction), draw(aims, rng)
        ratio = aims[x] / aims[b]
        one_robot = robot_of(problem, routes, a) == robot_of(problem, routes, b)
        kind = draw_kind(one_robot, SWAP_SHARE, self.tails, rng)

        if kind == "reversal":
            if -direction not in self.open_sides(routes, b):  # it would break a leg that is on
                return Proposal(routes)
            proposed = reversal(problem, routes, a, direction, b)
        else:
            side = rng.choice(self.open_sides(routes, b))
            one, other = ahead(problem, routes, x, direction), ahead(problem, routes, b, side)
            if kind == "transfer":
                one, other = self.first_component(one), []
            elif kind == "swap":
                one, other = self.first_component(one), self.first_component(other)
            if b in one or neighbour(problem, routes, b, side) in one or (kind == "swap" and not other):
                return Proposal(routes)  # it cannot go beside itself, or be swapped for nothing
            proposed = inserted(problem, without(routes, one + other), b, side, one)
            proposed = inserted(problem, proposed, x, direction, other)
            # This way drew one of the open sides of b, and the way back draws one of those of x.
            ratio *= len(self.open_sides(routes, b)) / len(self.open_sides(proposed, x))
        cut_ratio = math.exp(self.log_off_chance(proposed) - self.log_off_chance(routes))
        return Proposal(proposed, ratio * cut_ratio)

    def first_component(self, tasks: list[int]) -> list[int]:
        return [task for task in tasks if task in self.component[tasks[0]]]


class TwoLevels:
    """Blocks of steps. `share` of them begin with a toss at one of the `scales`, and the others are fine."""

    def __init__(self, problem: Problem, scales: list[float], share: float = 0.15) -> None:
        self.problem, self.scales, self.share = problem, scales, share
        self.fine = RouteCuts(problem)
        self.level: RouteCuts | Toss = self.fine
        self.steps_left = 0

    def propose(self, routes: Routes, rng: Random) -> Proposal:
        if self.steps_left == 0:  # neither the level nor the block's length may depend on the plan
            self.level, self.steps_left = self.fine, max(20, 3 * len(self.problem.tasks))
            if rng.random() < self.share:
                self.level = Toss(self.problem, routes, rng.choice(self.scales), rng)
        self.steps_left -= 1
        return self.level.propose(routes, rng)
