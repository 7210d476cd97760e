"""The race: algorithms side by side on one scenario, from one start."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

import ipywidgets

from scakit.auctions import Result, Schedule
from scakit.auctions.algorithms import ALGORITHMS, TABLE, Algorithm, AlgorithmLike, find_algorithm
from scakit.errors import InputError, brief, one_of, unknown, whole_number
from scakit.problem import Scenario
from scakit.problem.display import numbered
from scakit.study.race import EFFORTS, Competitor, Contest
from scakit.views import style
from scakit.views.scene.race_animation import RaceAnimation
from scakit.views.widgets.base import row, sized, switch
from scakit.views.widgets.controls import PlayerView, ScenarioMenu, seed_box

BUDGETS = (300, 1_000, 10_000, 30_000, 100_000)
MAX_COMPETITORS = 12
REDRAW_SECONDS = 0.25  # between pictures, while runs are still going

Entries = dict[str, tuple[Algorithm, dict[str, Any]]]  # by label, with options of its own


class Race(PlayerView):
    """Run algorithms on one scenario, and replay their best plans against steps, bids or time.

    Parameters
    ----------
    algorithms
        Names, Annealers or functions. To race settings against each other, give
        {label: {"algorithm": name, option: value, ...}}.
    against
        "steps", "bids" or "time".
    scenarios
        Further scenarios for the menu, by name. By default the bundled ones.
    **options
        As for `solve`, given to each algorithm that takes them. All that take a `start` get the same one, by
        default the best greedy auction's. All that anneal get the same number of steps, except that `swr`,
        whose steps are far cheaper, gets more unless you give `max_steps` or a `schedule`.

    Examples
    --------
    >>> import scakit as sk
    >>> race = Race(sk.Scenario.random(20, 3), ["ssi", "sw2"], max_steps=200)
    >>> list(race.results)
    ['SSI', 'SW²SCA']
    """

    def __init__(
        self,
        scenario: Scenario,
        algorithms: Iterable[AlgorithmLike] | Mapping[str, Any] = ("gibbs", "sw2", "reauction"),
        *,
        seed: int = 0,
        against: str = "steps",
        scenarios: Mapping[str, Scenario] | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self._scenario, self._seed = ScenarioMenu(scenario, scenarios), seed_box(seed)
        self._entries, entered = _entries(algorithms)
        known = {"max_steps", "time_limit", *(name for entry in TABLE.values() for name in entry.options)}
        if strange := sorted(options.keys() - known):
            raise unknown("option", strange[0], sorted(known))
        self._options = options = {name: value for name, value in options.items() if value is not None}
        self._switches = {
            label: switch(style.shorten(label), label in entered, algorithm.long_name)
            for label, (algorithm, _) in self._entries.items()
        }
        self._against = ipywidgets.ToggleButtons(
            options=EFFORTS,
            value=one_of("measure of effort", against, EFFORTS),
            style={"button_width": "auto"},
            layout={"width": "auto"},
        )
        unlimited = not options.keys() & {"max_steps", "schedule", "time_limit"}
        self._budget = _budget_menu(Schedule().num_steps if unlimited else options.get("max_steps"))
        self._scaled = switch(
            "", unlimited, "Its steps are that much cheaper, so the runs take about as long"
        )
        self._contests: dict[int, Contest] = {}  # by place in the menu of scenarios
        self._seconds: dict[str, float] = {}  # that each took last time
        self._runs: dict[str, Competitor] = {}
        self._show(meanwhile=False)

        self.watch(self._run, self._scenario, self._seed, self._budget, self._scaled)
        self.watch(self._show, self._against, *self._switches.values())
        self.arrange(
            self.player,
            row(*self._switches.values()),
            row(
                ipywidgets.Label("Against"),
                self._against,
                self._budget,
                self._scaled,
                self._scenario,
                self._seed,
            ),
        )

    @property
    def results(self) -> dict[str, Result]:
        """Of the algorithms on show, by label."""
        assert isinstance(self.animation, RaceAnimation)
        return {label: run.result for label, run in self.animation.competitors.items() if run}

    def _run(self) -> None:
        self._runs = {}
        self._show()

    def _show(self, meanwhile: bool = True) -> None:
        """Make the runs that are missing, the quickest first, and `meanwhile` show those that are done."""
        labels = [label for label, box in self._switches.items() if box.value]
        if not labels:
            raise InputError("Tick at least one algorithm.")
        cheap = [entry for entry, _ in map(self._entries.__getitem__, labels) if entry.step_scale > 1]
        self._scaled.layout.display = None if cheap and self._budget.value else "none"
        self._scaled.description = f"× {cheap[0].step_scale} for {cheap[0].label}" if cheap else ""
        missing = sorted(
            (label for label in labels if label not in self._runs),
            key=lambda label: self._seconds.get(label, 0),
        )
        drawn = time.monotonic() if self._runs else 0.0
        refusals = []
        for label in missing:
            if meanwhile and self._runs and time.monotonic() - drawn > REDRAW_SECONDS:
                self._load(labels)
                self.player.flush()
                drawn = time.monotonic()
            try:
                self._runs[label] = self._compete(label)
                self._seconds[label] = self._runs[label].result.seconds
            except InputError as error:  # the others can still race
                refusals.append(error)
        if done := [label for label in labels if label in self._runs]:
            self._load(done)
        if refusals:
            raise refusals[0]

    def _load(self, labels: list[str]) -> None:
        looks = style.looks_of(labels, [self._entries[label][0].name for label in labels])
        animation = RaceAnimation(
            {label: self._runs.get(label) for label in labels}, looks, self._against.value
        )
        self.player.load(animation, len(animation) - 1, 0)

    def _compete(self, label: str) -> Competitor:
        (algorithm, own), menu = self._entries[label], self._scenario
        if menu.index not in self._contests:
            self._contests[menu.index] = Contest(menu.scenario, menu.fitted(self._options))
        return self._contests[menu.index].run(
            algorithm,
            menu.fitted(own),
            seed=self._seed.value,
            steps=self._budget.value or None,
            scaled=self._scaled.value,
        )


def _budget_menu(steps: int | None) -> ipywidgets.Dropdown:
    """With no number of steps, it opens at 0, which leaves the length to the schedule or the time limit."""
    if steps is None:
        chosen, budgets = 0, [0, *BUDGETS]
    else:
        chosen = whole_number("max_steps", steps, 1)
        budgets = sorted({*BUDGETS, chosen})
    options = [(f"{budget:,}" if budget else "as given", budget) for budget in budgets]
    return ipywidgets.Dropdown(options=options, value=chosen, description="Steps", **sized(140))


def _entries(algorithms: Any) -> tuple[Entries, list[str]]:
    """Everything that can be ticked, and the labels that are ticked at first."""
    entries: Entries = {}
    if isinstance(algorithms, Mapping):
        for label, entry in algorithms.items():
            own = dict(entry) if isinstance(entry, Mapping) else {"algorithm": entry}
            if "algorithm" not in own:
                raise InputError(
                    f"{brief(label)} needs an entry such as {{'algorithm': 'sw2', 'greedy': True}}."
                )
            entries[str(label)] = find_algorithm(own.pop("algorithm")), own
        entered = list(entries)
    else:
        several = isinstance(algorithms, Iterable) and not isinstance(algorithms, str)
        chosen: list[Any] = []
        for algorithm in map(find_algorithm, algorithms if several else [algorithms]):
            is_own = algorithm.name not in TABLE  # two lambdas share a name, but both take part
            if is_own or algorithm not in chosen:
                chosen.append(algorithm)
        for label, algorithm in zip(numbered(algorithm.label for algorithm in chosen), chosen, strict=True):
            entries[label] = algorithm, {}
        entered = list(entries)
        for algorithm in (TABLE[name] for name in ALGORITHMS if TABLE[name].in_race):
            entries.setdefault(algorithm.label, (algorithm, {}))
    if not 0 < len(entered) <= MAX_COMPETITORS:
        raise InputError(f"A race takes 1 to {MAX_COMPETITORS} algorithms, not {len(entered)}.")
    return entries, entered
