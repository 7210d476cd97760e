"""The race: algorithms side by side on one scenario, from one start."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import ipywidgets

from scakit.auctions import ALGORITHMS, Result, Schedule, label_of, options_of, solve, trace
from scakit.auctions.algorithms import ANNEALERS, check_call
from scakit.auctions.baselines.greedy import starting_plan
from scakit.errors import InputError, brief, one_of, unknown, whole_number
from scakit.problem import Scenario
from scakit.views import style
from scakit.views.scene.race import EFFORTS, Competitor, RaceAnimation
from scakit.views.widgets.base import row, sized, switch
from scakit.views.widgets.controls import PlayerView, ScenarioMenu, seed_box

OFFERED = ("ssi", "occsa", "gibbs", "sw1", "sw2", "reauction")
BUDGETS = (300, 1_000, 10_000, 30_000, 100_000)
MAX_COMPETITORS = 12


class Race(PlayerView):
    """Run algorithms on one scenario, and replay their best plans against steps, bids or time.

    Parameters
    ----------
    algorithms
        Names, or {label: {"algorithm": name, **its own options}} to race settings against each other.
    against
        "steps", "bids" or "time".
    scenarios
        Further scenarios for the menu, by name. By default the bundled ones.
    **options
        As for `solve`, given to each algorithm that takes them. All that need a `start` get the same one, by
        default the best greedy auction's, and all that anneal get the same number of steps.
    """

    def __init__(
        self,
        scenario: Scenario,
        algorithms: Iterable[str] | Mapping[str, Mapping[str, Any]] = ("gibbs", "sw2", "reauction"),
        *,
        seed: int = 0,
        against: str = "steps",
        scenarios: Mapping[str, Scenario] | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self._scenario, self._seed = ScenarioMenu(scenario, scenarios), seed_box(seed)
        self._entries, entered = _entries(algorithms)
        known = {"max_steps", "time_limit", *(name for other in ALGORITHMS for name in options_of(other))}
        for name in options.keys() - known:
            raise unknown("option", name, sorted(known))
        self._switches = {label: switch(style.shorten(label), label in entered) for label in self._entries}
        self._against = ipywidgets.ToggleButtons(
            options=EFFORTS.keys(),
            value=one_of("measure of effort", against, EFFORTS),
            style={"button_width": "auto"},
            layout={"width": "auto"},
        )
        steps = options.pop("max_steps", None)
        if steps is None and options.get("schedule") is None and options.get("time_limit") is None:
            steps = Schedule().num_steps
        steps = None if steps is None else whole_number("max_steps", steps, 1)
        budgets = [(f"{budget:,}", budget) for budget in sorted({*BUDGETS, steps or BUDGETS[0]})]
        self._budget = ipywidgets.Dropdown(
            options=budgets if steps else [("as given", 0), *budgets],
            value=steps or 0,
            description="Steps",
            **sized(140),
        )
        self._options = options
        self._run()

        self.watch(self._run, self._scenario, self._seed, self._budget)
        self.watch(self._show, self._against, *self._switches.values())
        self.arrange(
            self.player,
            row(*self._switches.values()),
            row(ipywidgets.Label("Against"), self._against, self._budget, self._scenario, self._seed),
        )

    @property
    def results(self) -> dict[str, Result]:
        """Of the algorithms on show, by label."""
        assert isinstance(self.animation, RaceAnimation)
        return {competitor.label: competitor.result for competitor in self.animation.competitors}

    def _run(self) -> None:
        self._competitors: dict[str, Competitor] = {}
        self._show()

    def _show(self) -> None:
        labels = [label for label, box in self._switches.items() if box.value]
        if not labels:
            raise InputError("Tick at least one algorithm.")
        for label in labels:
            if label not in self._competitors:
                self._competitors[label] = self._competitor(label)
        animation = RaceAnimation([self._competitors[label] for label in labels], self._against.value)
        self.player.load(animation, len(animation) - 1, 0)

    def _competitor(self, label: str) -> Competitor:
        own, scenario = dict(self._entries[label]), self._scenario.scenario
        algorithm = own.pop("algorithm")
        check_call(scenario, algorithm, {})
        taken = (*options_of(algorithm), "time_limit", "bid")  # to drop a bid would compare other costs
        options = {name: value for name, value in self._options.items() if name in taken}
        if algorithm in ANNEALERS:
            options["max_steps"] = self._budget.value or None
        options = self._scenario.fitted({"seed": self._seed.value, "progress": False} | options | own)
        start = None
        if "start" in taken:
            start = options["start"] = starting_plan(scenario, options.get("start"), options.get("bid"))
        _warm_up(algorithm)
        run = (trace if algorithm in ANNEALERS else solve)(scenario, algorithm, **options)
        names = [entry["algorithm"] for entry in self._entries.values()]
        look = style.look_of(algorithm) if len(set(names)) == len(names) else list(self._entries).index(label)
        return Competitor(label, run, start, look)


@cache
def _warm_up(algorithm: str) -> None:
    """Load an algorithm's compiled code, so that its first race does not pay for that in time."""
    solve(Scenario.random(4, 2), algorithm, max_steps=1, progress=False)


def _entries(algorithms: Any) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """Everything that can be ticked, as {label: arguments}, and the labels that are ticked at first."""
    if isinstance(algorithms, Mapping):
        entries = {}
        for label, entry in algorithms.items():
            entry = {"algorithm": entry} if isinstance(entry, str) else entry
            if not isinstance(entry, Mapping) or "algorithm" not in entry:
                raise InputError(
                    f"{brief(label)} needs an entry such as {{'algorithm': 'sw2', 'greedy': True}}."
                )
            one_of("algorithm", entry["algorithm"], ALGORITHMS)
            entries[str(label)] = dict(entry)
        entered = list(entries)
    else:
        names = (
            list(algorithms)
            if isinstance(algorithms, Iterable) and not isinstance(algorithms, str)
            else [algorithms]
        )
        entered = [label_of(name) for name in names]
        entries = {label_of(name): {"algorithm": name} for name in (*names, *OFFERED)}
    if not 0 < len(set(entered)) <= MAX_COMPETITORS:
        raise InputError(f"A race takes 1 to {MAX_COMPETITORS} algorithms, not {len(entered)}.")
    return entries, entered
