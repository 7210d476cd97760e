"""The view of a distributed run: the network beside the map, and buttons that make things happen."""

import math
import warnings
from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets
import networkx as nx
import numpy as np
import traitlets

from scakit.auctions import Schedule, find_algorithm
from scakit.auctions.distributed.networks import NETWORKS, PAPER_SPEEDS
from scakit.auctions.distributed.tournaments import (
    FAST,
    DistributedRun,
    Tournament,
    distributed_auction,
    efficiency,
)
from scakit.errors import InputError, InputWarning
from scakit.problem import NoPlanError, Scenario
from scakit.problem.display import counted, number
from scakit.views import assets, style
from scakit.views.plots.canvas import Still
from scakit.views.plots.network import network_summary, plot_efficiency, plot_network, plot_team, seats
from scakit.views.scene import curves, maps
from scakit.views.widgets.base import View, button, columns, row, sized, switch
from scakit.views.widgets.parts import LiveChart, LiveMap, Part

MAP_HEIGHT, CHART_HEIGHT = 450, 165
# What C* in Eq. 13 may come from. The paper's references are weak, so the best plan found is shown too.
BEST, STRONG = "best plan", {"algorithm": "reauction", "max_steps": 20_000}  # few enough to follow a click
REFERENCES: dict[str, dict[str, Any]] = {
    "slow SW²SCA": {"algorithm": "sw2", "schedule": Schedule()},
    "fast SW²SCA": {"algorithm": "sw2", "schedule": FAST},
}


class LiveNetwork(Part):
    """Robots on a circle. `on_message` hears of {"robot": r} or {"link": [a, b]} when one is clicked."""

    _esm = assets.script("network")
    graph = traitlets.Dict().tag(sync=True)


class Distributed(View):
    """Step through tournaments, and change the mission between them. `run` is the run up to the moment shown.

    Give a scenario with the arguments of `distributed_auction`, or a run to look through and carry on.
    """

    def __init__(
        self, source: Scenario | DistributedRun, network: nx.Graph | str = "radio", **options: Any
    ) -> None:
        super().__init__()
        if not isinstance(source, DistributedRun):
            source = distributed_auction(maps.check_live(source), network, **{"tournaments": 0, **options})
        elif options or network != "radio":
            raise InputError("A run already has its network and options, so give no other arguments.")
        self._given = self._whole = self.run = source
        self._central: dict[object, float] = {}
        founders = source.at(0).scenario.num_robots
        names = [name for name in NETWORKS if name != "paper" or founders == len(PAPER_SPEEDS)]

        self._network = ipywidgets.Dropdown(options=["as given", *names], description="Network", **sized(180))
        self._concurrent = switch("Concurrent", source.concurrent, "Several auctioneers in a round")
        self._greedy = switch("Greedy", bool(dict(source.options).get("greedy")), "Accept only lower costs")
        self._greedy.disabled = not find_algorithm(source.algorithm).takes("greedy")
        self._seed = ipywidgets.IntText(source.seed, description="Seed", **sized(110))
        self._reference = ipywidgets.Dropdown(options=[*REFERENCES], description="Compare with", **sized(230))
        self._moment = ipywidgets.IntSlider(description="Moment", **sized(200, grow=True))
        self._link = ipywidgets.Dropdown(description="Link", **sized(115))
        self._robot = ipywidgets.Dropdown(description="Robot", **sized(105))
        self._ratio = ipywidgets.BoundedFloatText(
            0.2, min=0, max=5, step=0.1, description="Ratio", **sized(105)
        )
        self._news = ipywidgets.HTML(layout={"min_height": "42px"})
        self._graph = LiveNetwork(MAP_HEIGHT - CHART_HEIGHT, graph=_graph(source))
        self._map, self._chart = LiveMap(source.scenario, height=MAP_HEIGHT), LiveChart(height=CHART_HEIGHT)

        self.arrange(
            row(self._network, self._concurrent, self._greedy, self._seed, self._reference),
            row(
                self._button("Back", "The moment before", lambda: self._show(max(len(self.run.past) - 1, 0))),
                self._button("Next tournament", "", lambda: self._forward(1), button_style="primary"),
                self._button("Everyone once", "As many as there are robots", lambda: self._forward(None)),
                self._event("Do tasks", "Each robot does the next task on its route", _do_tasks),
                self._button("Reset", "Back to the run as it was given", self._reset),
                self._moment,
            ),
            row(
                self._link,
                self._event("Cut link", "The chosen link fails", self._cut),
                self._robot,
                self._event("Remove robot", "The chosen robot drops out", self._drop),
                self._event(
                    "Add robot", "A fast robot joins by preferential attachment", DistributedRun.add_robot
                ),
                self._ratio,
                self._event("Add tasks", "Ratio times as many as at the start", self._add_tasks),
            ),
            self._news,
            columns(ipywidgets.VBox([self._graph, self._chart]), self._map),
        )
        self.watch(self._rerun, self._network, self._concurrent, self._greedy, self._seed)
        self.watch(lambda: self._show(self._moment.value), self._moment, self._reference)
        self._graph.on_message(self.guarded(self._picked))
        self._show(-1)

    def still(self) -> Still:
        figure = Still(9.6, 7.0)
        grid = figure.add_gridspec(2, 2, height_ratios=[2.3, 1])
        plot_network(self.run, figure.add_subplot(grid[0, 0]))
        plot_team(self.run, figure.add_subplot(grid[0, 1]))
        values = {f"against {name}": curve for name, curve in self._efficiencies(self.run.samples).items()}
        plot_efficiency(self.run, figure.add_subplot(grid[1, :]), values=values)
        return figure

    def _button(self, text: str, tooltip: str, act: Callable[[], None], **look: Any) -> ipywidgets.Button:
        control = button(text, tooltip, **look)
        self.watch(act, control)
        return control

    def _event(
        self, text: str, tooltip: str, happen: Callable[[DistributedRun], DistributedRun]
    ) -> ipywidgets.Button:
        def act() -> None:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # the news line tells
                self._take(happen(self.run))

        return self._button(text, tooltip, act)

    def _cut(self, run: DistributedRun) -> DistributedRun:
        if not run.links:
            raise InputError("There is no link left to cut.")
        return run.cut_link(*self._link.value)

    def _drop(self, run: DistributedRun) -> DistributedRun:
        if not run.robots:
            raise InputError("There is no robot left to remove.")
        return run.drop_robot(self._robot.value)

    def _add_tasks(self, run: DistributedRun) -> DistributedRun:
        coming = round(self._ratio.value * run.at(0).scenario.num_tasks)
        if run.scenario.num_tasks + coming > maps.MAX_LIVE_TASKS:
            raise InputError(f"A live map shows at most {maps.MAX_LIVE_TASKS:,} tasks.")
        return run.add_tasks(ratio=self._ratio.value)

    def _picked(self, message: dict[str, Any]) -> None:
        if tuple(message.get("link", ())) in self.run.links:
            self._link.value = tuple(message["link"])
        if message.get("robot") in self.run.robots:
            self._robot.value = message["robot"]

    def _forward(self, count: int | None) -> None:
        """Go on through what has already happened, and hold new tournaments past its end."""
        target = len(self.run.past) + (count or max(len(self.run.robots), 1))
        self._whole = self._whole.hold(max(target - len(self._whole.past), 0), progress=False)
        self._show(target)

    def _rerun(self) -> None:
        """As many tournaments again from the same start, under the controls' rules and without the events."""
        start, network = self._given.at(0), self._network.value
        options = dict(start.options, greedy=self._greedy.value, bid=start.bid)
        self._take(
            distributed_auction(
                start.scenario,
                start.network if network == "as given" else network,
                len(self.run.tournaments),
                self._seed.value,
                concurrent=self._concurrent.value,
                start=start.plan,
                algorithm=start.algorithm,
                progress=False,
                **options,
            )
        )

    def _reset(self) -> None:
        with self.quietly():
            self._network.index, self._seed.value = 0, self._given.seed
            self._concurrent.value = self._given.concurrent
            self._greedy.value = bool(dict(self._given.options).get("greedy"))
        self._take(self._given)

    def _take(self, run: DistributedRun) -> None:
        maps.check_live(run.scenario)
        self._whole = run
        self._show(-1)

    def _show(self, moment: int) -> None:
        run = self.run = self._whole.at(moment)
        with self.quietly():
            self._moment.max = len(self._whole.past)
            self._moment.value = len(run.past)
            _offer(self._link, {f"{a} – {b}": (a, b) for a, b in sorted(run.links)})
            _offer(self._robot, {str(robot): robot for robot in sorted(run.robots)})
        self._graph.graph = _graph(run)
        self._map.show(run.scenario, **_scene(run))

        moments = self._whole.moments
        held = np.cumsum([each.tournament is not None for each in moments])
        values = self._efficiencies(moments)
        lines = [
            curves.series(f"vs {name}", held, 100 * values[name], look) for look, name in enumerate(values)
        ]
        lines.append(curves.series("100%", [0, max(held[-1], 10)], [100, 100], None, width=0.8))
        self._chart.chart = curves.chart("Tournament", curves.panel("Efficiency (%)", lines))
        self._chart.cursor = float(held[len(run.past)])
        self._news.value = _news(run, {name: curve[len(run.past)] for name, curve in values.items()})

    def _efficiencies(self, moments: list[DistributedRun]) -> dict[str, np.ndarray]:
        """Eq. 13 at each moment, against the chosen reference and against the best plan."""
        names = [self._reference.value]
        if self.run.bid is None:  # reauction, which finds the best plan, takes no bid
            names.append(BEST)
        return {
            name: np.array([efficiency(self._central_cost(run, name), run.cost) for run in moments])
            for name in names
        }

    def _central_cost(self, run: DistributedRun, name: str) -> float:
        key = run.problem, run.seed, name
        if key not in self._central:
            try:
                self._central[key] = run.central(**REFERENCES.get(name, STRONG)).cost
            except NoPlanError:  # starting afresh, it may not manage within tight rules
                self._central[key] = math.nan
        return float(np.fmin(self._central[key], run.cost)) if name == BEST else self._central[key]


def _do_tasks(run: DistributedRun) -> DistributedRun:
    return run.finish_tasks([route[0] for route in run.routes if route])


def _offer(menu: ipywidgets.Dropdown, choices: dict[str, Any]) -> None:
    """Give a menu new choices, and keep the chosen one if it is among them."""
    chosen = menu.value
    menu.options = list(choices.items())
    menu.value = chosen if chosen in choices.values() else next(iter(choices.values()), None)


def _under_way(run: DistributedRun) -> list[Tournament]:
    """The tournaments of the current round."""
    return [held for held in run.tournaments if held.round == run.rounds] if run.tournament else []


def _graph(run: DistributedRun) -> dict[str, Any]:
    """For each robot its seat, colour, state and cost; for each link, past or present, its state."""
    scenario, under_way = run.scenario, _under_way(run)
    states = dict.fromkeys(run.robots, "present") | {held.auctioneer: "auctioneer" for held in under_way}
    robots = [
        {
            "seat": seat,
            "colour": style.colour(robot),
            "state": states.get(robot, "gone"),
            "label": number(float(f"{cost:.3g}"), run.cost_unit) if robot in states else "out",
            "slowest": scenario.objective == "minmax" and cost == run.cost > 0,
            "tip": f"{scenario.robot_labels[robot]}: {counted(len(run.routes[robot]), 'task')}, "
            f"speed {number(scenario.speeds[robot], scenario.speed_unit)}",
        }
        for robot, (seat, cost) in enumerate(
            zip(seats(scenario.num_robots).tolist(), run.robot_costs, strict=True)
        )
    ]
    links = []
    for a, b in sorted(run.links.union(*(moment.links for moment in run.past))):
        if (a, b) not in run.links:
            state = "failed"
        elif "auctioneer" in (states.get(a), states.get(b)):
            state = "busy"
        else:
            state = "plain"
        links.append({"ends": [a, b], "state": state, "tip": f"Link {a} – {b}"})
    return {"robots": robots, "links": links, "summary": network_summary(run)}


def _scene(run: DistributedRun) -> maps.Scene:
    under_way = _under_way(run)
    if under_way:
        won = {task for held in under_way for task in held.moved}
        focus = [robot for held in under_way for robot in held.participants]
        chosen = [[task for task in route if task in won] for route in run.routes]
    else:
        earlier, focus = [*(run.past or [run])[-1].routes, ()], [*run.robots, -1]  # -1 holds the grey tasks
        chosen = [sorted({*route} - {*before}) for route, before in zip(run.routes, earlier, strict=False)]
    return {
        "routes": run.routes,
        "focus": focus,
        "chosen": [tasks for tasks in chosen if tasks],
        "tags": [[task, -1, "stranded"] for task in run.stranded[:1]],
    }


def _news(run: DistributedRun, efficiencies: dict[str, float]) -> str:
    event, unit = style.shorten(run.event, 300), run.cost_unit
    if not run.scenario.robot_names:
        event = event[0].upper() + event[1:]
    if (held := run.tournament) and held.after < held.before:
        event += f" Their cost falls from {number(held.before)} to {number(held.after, unit)}."
    state = (
        f"Tournament {len(run.tournaments)}, round {run.rounds} · global cost {number(run.cost, unit)} · "
        f"{counted(run.messages, 'message')} · efficiency "
    ) + ", ".join(f"{value:.0%} vs {name}" for name, value in efficiencies.items() if value >= 0)
    if run.stranded:
        state += f" · stranded: {style.shorten(', '.join(run.stranded_names), 200)}"
    return paragraph(event, state)


def paragraph(headline: str, detail: str) -> str:
    """Two lines for an HTML widget, in which a user's names stay text."""
    headline, detail = (escape(text).replace("$", "<span>$</span>") for text in (headline, detail))
    return (
        '<div role="status" class="tex2jax_ignore mathjax_ignore" style="line-height:1.45;padding:2px 0">'
        f"<b>{headline}</b><br>{detail}</div>"
    )
