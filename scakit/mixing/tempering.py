"""`temper`: choose the ends of the ladder, tune its rungs, and then draw the samples."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from scakit.auctions import law
from scakit.auctions.algorithms import AlgorithmLike, find_algorithm
from scakit.auctions.annealing.schedule import MAX_STEPS, Schedule
from scakit.compiled import clock
from scakit.errors import InputError, flag, real_number, whole_number
from scakit.mixing.ladder import Ladder, Round, first_guess
from scakit.mixing.single_chains import highest_temperature, sampling_options
from scakit.mixing.tempered import Tempered
from scakit.problem import Plan, Scenario
from scakit.problem.display import counted, number
from scakit.progress import progress_bar

# By what a sampler moves among: its default steps, which take a few seconds, and the fewest steps that are
# worth a call to it.
STEPS = {"routes": 25_000_000, "allocations": 2_000_000, "own": 40_000}
LEAST_CALL = {"routes": 1_000, "allocations": 300, "own": 1}

MAX_TASKS = 2_000
STEPS_A_TASK = 20  # that a chain takes between two exchanges
TUNING_ROUNDS = (1 / 32, 1 / 16, 1 / 8, 1 / 4)  # of the steps that are left. The rest give the samples.
LONGER_TO_TUNE = 4  # times the least call. Tuning needs no round trips, and fewer calls waste less time.
LEAST_CALLS = 5_000  # a short run gets shorter calls, or it would hold too few exchanges
MAX_SAMPLES, MAX_STOPS = 20_000, 10_000_000  # that are kept, and the points in all their plans
ENOUGH_TRIPS = 20
COLDEST = 1 / 8  # of the algorithm's highest temperature: there plans cost about 1% more than the best
MOLTEN = 1e6  # times that temperature, at which cost no longer matters
LOOKS = 20  # at a chain's owners, to see which tasks change hands


def temper(
    scenario: Scenario,
    algorithm: AlgorithmLike = "swr",
    *,
    coldest: float | None = None,
    hottest: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    progress: bool = True,
    **options: Any,
) -> Tempered:
    """Sample Boltzmann's law over a range of temperatures at once, by parallel tempering.

    One chain stands on each rung of a ladder of temperatures, and neighbours exchange their rungs. So a chain
    that is stuck in a valley can warm up, leave it, and cool down in another. The first half of the steps
    tunes the ladder, and the second gives the samples. Read the result's `doubt` before you trust it.

    Parameters
    ----------
    algorithm
        An exact sampler: "swr", "gibbs", "sw1", "sw2", or an `Annealer`.
    coldest
        By default an eighth of the highest temperature at which the algorithm anneals.
    hottest
        By default that temperature, raised until every task is seen to change hands.
    steps
        Of all chains together. By default 25 million for `swr`, 2 million for an SCA and 40,000 for an
        `Annealer`, each of which takes a few seconds.
    progress
        Show a bar if the run proves long. On Ctrl-C the run ends, and keeps the samples that it has.
    **options
        As for `solve`, such as `cut_ratio`.

    Examples
    --------
    >>> import scakit as sk
    >>> found = temper(sk.example("tiny"), "sw2", coldest=200, hottest=2000, steps=200_000)
    >>> found.ownership(500).shape, found.doubt
    ((2, 4), '')

    References
    ----------
    Syed, Bouchard-Côté, Deligiannidis and Doucet, J. R. Stat. Soc. B 84 (2022), for the ladder.
    Shirts and Chodera, J. Chem. Phys. 129 (2008), for the reweighting.
    """
    run = _Run(scenario, algorithm, steps, seed, options)
    coldest = None if coldest is None else real_number("coldest", coldest, 1e-100, 1e100)
    hottest = None if hottest is None else real_number("hottest", hottest, 1e-100, 1e100)
    if coldest and hottest and not 1.001 <= hottest / coldest <= 1e12:
        raise InputError(
            f"hottest must be from 1.001 to 1e12 times coldest, but they are {hottest:g} and {coldest:g}."
        )
    with progress_bar(f"tempering {run.entry.name}", flag("progress", progress)) as report:
        try:
            run.sample(coldest, hottest, report)
        except KeyboardInterrupt:
            if run.longest_round is None:
                raise
            warnings.warn("Interrupted: these are the samples so far.", stacklevel=2)
            return run.result("interrupted")
    return run.result("finished")


class _Run:
    def __init__(
        self,
        scenario: Scenario,
        algorithm: AlgorithmLike,
        steps: int | None,
        seed: int,
        options: dict[str, Any],
    ) -> None:
        self.started, self.scenario, self.entry = clock(), scenario, find_algorithm(algorithm)
        self.options = sampling_options(scenario, self.entry, options)
        if self.options.get("greedy"):
            raise InputError("A greedy run never goes uphill, so it is no sampler. Leave out greedy.")
        if scenario.num_tasks > MAX_TASKS:
            raise InputError(f"temper takes at most {MAX_TASKS:,} tasks, not {scenario.num_tasks:,}.")
        self._seeds = np.random.default_rng(whole_number("seed", seed))
        annealer = law.sampler(scenario, self.entry, **self.options)
        self.usual = highest_temperature(annealer)
        self.best: Plan = annealer.start

        kind = self.entry.samples
        self.steps = STEPS[kind] if steps is None else whole_number("steps", steps, 1_000, MAX_STEPS)
        self.call = self._steps_a_call(LEAST_CALL[kind])
        self.tuning_call = self._steps_a_call(LONGER_TO_TUNE * LEAST_CALL[kind])
        self.done = 0
        self.rounds: list[Round] = []
        self.chains: list[Any] = []
        self.movable = np.full(scenario.num_tasks, False)

    def _steps_a_call(self, least: int) -> int:
        wanted = max(STEPS_A_TASK * self.scenario.num_tasks, least)
        return min(wanted, max(self.steps // LEAST_CALLS, 1))

    def sample(
        self, coldest: float | None, hottest: float | None, report: Callable[[float, float], None]
    ) -> None:
        self._report = lambda: report(self.done / self.steps, math.nan)
        scout = self._new_chain(self.best)
        self.movable = self._tasks_that_move(scout, MOLTEN * self.usual)
        if hottest is None:
            at_least = self.usual if coldest is None else max(self.usual, 2 * coldest)
            hottest = self._hot_enough(scout, at_least)
        if coldest is None:
            coldest = COLDEST * min(self.usual, hottest)

        temperatures = first_guess(coldest, hottest, self.scenario.num_tasks)
        self.chains = [self._cooled_chain(hottest, rung, len(temperatures)) for rung in temperatures]
        ladder = Ladder(temperatures, self.chains, self._new_chain, self._seed())
        for share in TUNING_ROUNDS:
            self._climb(ladder, share * (self.steps - self.done), self.tuning_call)
            self._note_best()  # tuning may drop the chain that found it
            ladder.tune(self.rounds[-1].exchange_rates)
            self.chains = ladder.chains
        self._climb(ladder, self.steps - self.done, self.call)

    def _seed(self) -> int:
        return int(self._seeds.integers(2**62))

    def _new_chain(self, start: Plan) -> Any:
        # Only at a constant temperature does `swr` sample the cost itself, and no soft maximum.
        options: dict[str, Any] = {"start": start, "schedule": Schedule.constant(self.usual, 1)}
        return self.entry.begin(self.scenario, self._seed(), **(self.options | options))

    def _advance(self, chain: Any, temperature: float, steps: int) -> None:
        for first in range(0, steps, 10 * self.call):
            self.done += len(chain.advance(np.full(min(10 * self.call, steps - first), temperature)))
            self._report()

    def _tasks_that_move(self, chain: Any, temperature: float) -> np.ndarray:
        """Which tasks change hands in a short run, after as long a run to settle."""
        steps = max(self.steps // (400 * LOOKS), 1)
        self._advance(chain, temperature, LOOKS * steps)
        seen = []
        for _ in range(LOOKS):
            self._advance(chain, temperature, steps)
            seen.append(chain.position().copy())
        return np.ptp(law.owners_at(self.scenario, np.array(seen)), axis=0) > 0

    def _hot_enough(self, chain: Any, temperature: float) -> float:
        """Heat up until all tasks change hands that can. A ladder frees a chain only if its top does."""
        for _ in range(10):
            if self._tasks_that_move(chain, temperature)[self.movable].all():
                break
            temperature *= 1.5
        return temperature

    def _cooled_chain(self, hottest: float, temperature: float, num_rungs: int) -> Any:
        """Each chain melts and cools by itself, so that chains which cannot mix will disagree."""
        chain, stages = self._new_chain(self.best), [MOLTEN * hottest, *np.geomspace(hottest, temperature, 9)]
        for stage in stages:
            self._advance(chain, stage, self.steps // (10 * num_rungs * len(stages)))
        return chain

    def _climb(self, ladder: Ladder, steps: float, call: int) -> None:
        """One round of about so many steps. Each chain takes `call` steps between two exchanges."""
        rows = np.repeat(ladder.temperatures[:, None], call, axis=1)
        sweeps = max(int(steps // rows.size), 2)
        room = min(MAX_SAMPLES, MAX_STOPS // (self.scenario.num_tasks + self.scenario.num_robots))
        record = Round(ladder.temperatures, stride=math.ceil(sweeps / (room // len(rows))))
        self.rounds = [*self.rounds[-1:], record]
        for _ in range(sweeps):
            ladder.sweep(rows, record)
            self.done += rows.size
            self._report()

    def _note_best(self) -> None:
        self.best = min([self.best, *(chain.best() for chain in self.chains)], key=lambda plan: plan.cost)

    @property
    def longest_round(self) -> Round | None:
        """The last one, unless Ctrl-C cut it short. Errors need the plans of at least two sweeps."""
        usable = [record for record in reversed(self.rounds) if len(record.costs) >= 2]
        return max(usable, key=lambda record: record.sweeps, default=None)

    def result(self, stopped: str) -> Tempered:
        record = self.longest_round
        assert record is not None
        self._note_best()
        kept = len(record.costs)  # Ctrl-C may have come between two of the lists
        positions, chains = np.array(record.positions[:kept]), np.array(record.chains[:kept])
        owners = law.owners_at(self.scenario, positions)
        return Tempered(
            scenario=self.scenario,
            algorithm=self.entry.name,
            temperatures=record.temperatures,
            exchange_rates=record.exchange_rates,
            arrivals=np.array(record.arrivals),
            round_trips=record.round_trips,
            first_sweeps=np.array(record.first_sweeps),
            costs=np.array(record.costs),
            chains=chains,
            owners=owners,
            positions=positions,
            best=self.best,
            steps=self.done,
            seconds=clock() - self.started,
            stopped=stopped,
            doubt=self._doubt(record, owners, chains),
            bid=self.options.get("bid"),
        )

    def _doubt(self, record: Round, owners: np.ndarray, chains: np.ndarray) -> str:
        biased = "the chains do not follow Boltzmann's law, however long they run."
        if self.options.get("as_printed"):
            return f"As printed {biased}"
        if not self.options.get("cut_ratio", True):
            return f"Without the proposal ratio {biased}"
        if record.round_trips < ENOUGH_TRIPS:
            return (
                f"The chains made {counted(record.round_trips, 'round trip')} from cold to hot and back, and "
                f"{ENOUGH_TRIPS} are needed to trust the cold rungs. Take more steps, or raise `coldest`."
            )
        changed = [np.ptp(owners[chains == chain], axis=0) > 0 for chain in range(chains.shape[1])]
        stuck = self.movable & (np.mean(changed, axis=0) < 0.5)
        if stuck.any():
            return (
                f"In most chains, {counted(int(stuck.sum()), 'task')} never changed hands, even at "
                f"T = {number(record.temperatures[-1])}. The chains may be stuck there. Raise `hottest`."
            )
        return ""
