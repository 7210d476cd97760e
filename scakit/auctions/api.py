"""`solve`, `steps` and `trace`: the three ways to run an algorithm."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from scakit.auctions import polishing
from scakit.auctions.algorithms import ANNEALERS, AlgorithmLike, check_call, find_algorithm
from scakit.auctions.annealing.chain import Chain
from scakit.auctions.annealing.driver import Pace, interrupted, run
from scakit.auctions.annealing.schedule import MAX_STEPS
from scakit.auctions.annealing.step import Step
from scakit.auctions.annealing.tracing import MAX_TRACE_TASKS, Checkpoints, Trace
from scakit.auctions.baselines.greedy import GREEDY, cheapest_greedy
from scakit.auctions.result import Incumbent, Result
from scakit.compiled import clock
from scakit.errors import InputError, flag, positive, whole_number
from scakit.problem import Plan, Scenario
from scakit.problem.plan import warn_of_unknown_ground
from scakit.progress import progress_bar

POLISH_SHARE = 0.1  # of a time limit, kept for the polish


def solve(
    scenario: Scenario,
    algorithm: AlgorithmLike = "reauction",
    *,
    seed: int = 0,
    max_steps: int | None = None,
    time_limit: float | None = None,
    polish: bool = False,
    progress: bool = True,
    **options: Any,
) -> Result:
    """Allocate the tasks and order each robot's route.

    Parameters
    ----------
    algorithm
        One of `ALGORITHMS`, an `Annealer`, a function of (scenario, rng) that returns a plan, or either of
        those two as "mine.py:name".
    seed
        Without a time limit, a seed gives the same result in any process.
    max_steps
        Stop after this many steps. Without a schedule of your own, the cooling is fitted to them.
    time_limit
        In seconds, not counting compilation. `reauction`, `swr` and `ga` use all of it. The SCAs and the
        contract algorithms stop early if it runs out. The others have no plan until they finish.
    polish
        Also shorten the finished routes by 2-opt and Or-opt, into `result.polished`. The last tenth of a
        time limit is kept for that.
    progress
        Show a bar if the run proves long.

    Other Parameters
    ----------------
    schedule : Schedule
        Algorithms that anneal. The default takes its scale from the scenario.
    greedy : bool
        Algorithms that anneal: accept only a lower cost.
    start : Plan or list
        Where to begin: a plan, or each task's robot.
        The SCAs and the contract algorithms keep a plan's allocation but not its order.
    jobs : int
        `reauction`: how many cores work on the plan.
    as_printed : bool
        SCAs: follow Step 6 and Eq. 5 to 11 to the letter, in place of the corrected rules.
    num_neighbours : int
        Corrected `sw1` and `sw2`: each task has edges to this many of its nearest, 5 by default.
    edge_strength : float
        Corrected `sw1` and `sw2`: an edge is on with probability min(0.9, 0.8 * spacing / length). This
        replaces the 0.8.
    edge_probability : function of (lengths, robot)
        Corrected `sw1` and `sw2`, and `swr`: a rule of your own in place of that one, from an array of
        lengths to one of probabilities in [0, 1). `sw1` has one table, so it asks only for the fastest robot.
    transfer_share : float
        SCAs: the share of steps that propose a transfer and not a swap, 0.5 by default.
    cut_ratio : bool
        Samplers: False drops the proposal ratio, to show what it is for.
    bid : function of (robot, route)
        SCAs, contracts and greedy auctions: a cost of your own for a robot's route. Runs as plain Python.
    max_cluster : int
        Contracts: the most tasks in a C contract.
    related, reconnect, restarts : bool
        `reauction`: False switches one of its ideas off. See `auctions.reauction.ABLATIONS`.
    aiming, soft_maximum, clusters, reversals, swaps, tails : bool
        `swr`: False switches one of its ideas off.
    levels : bool or float
        `swr`: the coarse level, which moves whole villages. By default it is on where the map is clumped.
        False switches it off, and a number from 0 to 1 gives it that share of the steps on any map.
    local_search : bool
        `ga`: False leaves only crossover and mutation.
    population : int
        `ga`: how many plans survive each generation.
    network : networkx graph, or a name
        `cbba`: who hears whom. By default, everyone hears everyone.
    discount : float
        `cbba`: the share of a task's reward that is left after one unit of cost.

    Notes
    -----
    On Ctrl-C `reauction`, `swr` and `ga` return their best plan so far, with `stopped == "interrupted"`, and
    so does any algorithm during the polish. Otherwise KeyboardInterrupt is raised.

    Examples
    --------
    >>> import scakit as sk
    >>> result = sk.solve(sk.Scenario.random(30, 3), "sw2", seed=0)
    >>> result.cost < result.initial_cost
    True

    References
    ----------
    K. Zhang, E. G. Collins and A. Barbu, An Efficient Stochastic Clustering Auction for Heterogeneous Robotic
    Collaborative Teams. Journal of Intelligent & Robotic Systems, doi 10.1007/s10846-012-9800-8.
    """
    call = _Call(scenario, algorithm, seed, max_steps, time_limit, options, polish)
    with progress_bar(call.algorithm.name, flag("progress", progress)) as report:
        if call.algorithm.anneals:
            chain = call.chain()
            fields = run(chain, call.started, call.search_limit, report)
            result = call.result(chain.best(), fields)
        else:
            result = call.run_once(report)
    warn_of_unknown_ground(result.polished or result)
    return result


def solve_quietly(scenario: Scenario, algorithm: AlgorithmLike, **options: Any) -> Result:
    """`solve` as one of many: with no bar of its own, and Ctrl-C stops them all."""
    result = solve(scenario, algorithm, progress=False, **options)
    if result.stopped == "interrupted":
        raise KeyboardInterrupt
    return result


def steps(
    scenario: Scenario,
    algorithm: AlgorithmLike = "sw2",
    *,
    seed: int = 0,
    max_steps: int | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> Iterator[Step]:
    """The run that `solve` makes with the same arguments, one Step at a time."""
    call = _Call(scenario, algorithm, seed, max_steps, time_limit, options)
    chain = call.chain()
    pace = Pace(chain, call.started, call.search_limit)
    return (
        chain.step(pace.done + i, float(temperature))
        for temperatures in pace.calls(most=256)
        for i, temperature in enumerate(temperatures)
    )


def trace(
    scenario: Scenario,
    algorithm: AlgorithmLike = "sw2",
    *,
    seed: int = 0,
    max_steps: int | None = None,
    time_limit: float | None = None,
    polish: bool = False,
    progress: bool = True,
    **options: Any,
) -> Trace:
    """The run that `solve` makes with the same arguments, kept so that any step can be looked at again."""
    call = _Call(scenario, algorithm, seed, max_steps, time_limit, options, polish)
    if scenario.num_tasks > MAX_TRACE_TASKS:
        raise InputError(f"A trace holds at most {MAX_TRACE_TASKS:,} tasks, not {scenario.num_tasks:,}.")
    chain = call.chain()
    expected_steps = chain.num_steps or 500_000  # a run against the clock does not know its steps
    saved, gap = Checkpoints(chain), min(max(128, expected_steps // 500), 50_000)  # about 500 checkpoints
    with progress_bar(call.algorithm.name, flag("progress", progress)) as report:
        fields = run(chain, call.started, call.search_limit, report, gap, chain.trace_room, saved.add)
    return Trace(chain, saved, call.result(chain.best(), fields))


def best_greedy(scenario: Scenario) -> Result:
    """The best of PA, LBPA, SA and LBSA: where every SCA starts, and what MCI is measured against."""
    check_call(scenario, GREEDY[0], {})
    return solve(scenario, cheapest_greedy(scenario)[0])


class _Call:
    """The checked arguments of one run."""

    def __init__(
        self,
        scenario: Scenario,
        algorithm: AlgorithmLike,
        seed: int,
        max_steps: int | None,
        time_limit: float | None,
        options: dict[str, Any],
        polish: bool = False,
    ) -> None:
        self.started = clock()
        self.algorithm = find_algorithm(algorithm)
        self.options = check_call(scenario, self.algorithm, options)
        self.scenario, self.seed = scenario, whole_number("seed", seed)
        self.max_steps = None if max_steps is None else whole_number("max_steps", max_steps, 0, MAX_STEPS)
        self.time_limit = None if time_limit is None else positive("time_limit", time_limit)
        self.polish = polishing.wants_polish(polish, self.options.get("bid"), scenario)
        self.search_limit = self.time_limit
        if self.time_limit and self.polish:
            self.search_limit = self.time_limit * (1 - POLISH_SHARE)

    def begin(self) -> Any:
        return self.algorithm.begin(
            self.scenario, self.seed, self.max_steps, self.search_limit, **self.options
        )

    def chain(self) -> Chain:
        if not self.algorithm.anneals:
            raise InputError(
                f"{self.algorithm.name} has no steps to show. These do: {', '.join(ANNEALERS)}, an Annealer."
            )
        return self.begin()

    def run_once(self, report: Callable[[float, float], None]) -> Result:
        """Run an algorithm that does not anneal."""
        stopped, best = "finished", None
        try:
            for news in self.begin():
                if not isinstance(news, Incumbent):
                    report(news, np.nan)
                    continue
                best = news
                if best.initial_cost is not None and self.time_left <= 0:
                    stopped = "time limit"
                    break
                report(np.nan, best.plan.cost)
        except KeyboardInterrupt:
            if best is None or not self.algorithm.takes("time_limit"):
                raise
            stopped = interrupted()
        assert best is not None
        fields: dict[str, Any] = best._asdict() | {"stopped": stopped}
        if best.initial_cost is None:
            fields["initial_cost"] = best.plan.cost
        return self.result(fields.pop("plan"), fields)

    @property
    def time_left(self) -> float:
        return (self.search_limit or np.inf) - (clock() - self.started)

    def result(self, plan: Plan, fields: dict[str, Any]) -> Result:
        given = self.options | {"max_steps": self.max_steps, "time_limit": self.time_limit}
        options = tuple(
            (name, _plain(value))
            for name, value in sorted(given.items())
            if value is not None and name != "schedule"
        )
        if self.polish:
            deadline = self.started + self.time_limit if self.time_limit else None
            stopped = fields["stopped"]
            fields["polished"], why = polishing.polish_until(
                plan, 0 if stopped == "interrupted" else deadline
            )
            if why == "interrupted":
                fields["stopped"] = interrupted()
            elif stopped == "finished":
                fields["stopped"] = why
        return Result(
            self.scenario,
            plan.routes,
            plan.robot_costs,
            algorithm=self.algorithm.name,
            seed=self.seed,
            options=options,
            seconds=clock() - self.started,
            **fields,
        )


def _plain(value: Any) -> bool | int | float | str:
    """An option as a result records it: a function by its name, and a start as "given"."""
    if isinstance(value, bool | int | float | str | np.generic):
        return value.item() if isinstance(value, np.generic) else value
    return getattr(value, "__name__", "given")
