"""The sandbox: the learner is the auctioneer, and makes each step by hand."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import ipywidgets
import numpy as np
from numpy.typing import ArrayLike

from scakit.auctions import Schedule, Step
from scakit.auctions.sca.desk import Desk
from scakit.errors import InputError, positive, whole_number
from scakit.problem import Plan, Scenario
from scakit.problem.growth import with_nearest_owner, with_point_at, with_tasks
from scakit.views.scene import sandbox
from scakit.views.scene.explanation import Settings
from scakit.views.scene.maps import check_live
from scakit.views.scene.notation import amount, short
from scakit.views.scene.sca import ScaExplainer
from scakit.views.style import shorten
from scakit.views.widgets.base import View, button, columns, row, sized, switch
from scakit.views.widgets.controls import LogSlider, ScenarioMenu, seed_box
from scakit.views.widgets.parts import LiveFormula, LiveMap

if TYPE_CHECKING:
    from scakit.views.plots.canvas import Still

STRENGTHS = (0, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1, 1.25, 1.5, 2, 3, 5, 10, 30, 100)
NOBODY = -1
UNDO_DEPTH = 200
HELP = (
    '<div class="sk-help">Drag a task or a robot to move it; double-click to add a task. On the map, arrow '
    "keys visit tasks, edges and robots, Enter clicks, Shift and an arrow drags, and N adds a task.</div>"
)


class Sandbox(View):
    """Turn edges on and off, pick a component and a partner, and see the chance before accepting.

    Parameters
    ----------
    owners
        A plan, or owners[task] = robot. By default the best greedy auction's.
    algorithm
        "gibbs", "sw1" or "sw2".
    temperature
        By default the first of the default schedule.
    scenarios
        Further scenarios for the menu, by name. By default the bundled ones.
    **options
        As for `solve`, such as `edge_strength`, `num_neighbours` or `as_printed`.

    Attributes
    ----------
    desk, on
        The allocation as an `auctions.sca.desk.Desk`, and which of its edges are on.
    proposal
        The Step that the picks make, or None.

    Examples
    --------
    >>> import scakit as sk
    >>> Sandbox(sk.example("tiny"), [0, 0, 1, 1]).plan.owners.tolist()
    [0, 0, 1, 1]
    """

    def __init__(
        self,
        scenario: Scenario,
        owners: Plan | ArrayLike | None = None,
        algorithm: str = "sw2",
        *,
        temperature: float | None = None,
        seed: int = 0,
        scenarios: Mapping[str, Scenario] | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        self._scenario = ScenarioMenu(scenario, scenarios)
        owners = options.pop("start", None) if owners is None else owners
        self.desk = Desk(scenario, owners, algorithm, **options)
        self._algorithm, self._options, self._first = algorithm, options, self.desk.plan
        self._first_temperature = None if temperature is None else positive("temperature", temperature)
        self.proposal: Step | None = None

        self._strength = LogSlider("Edge strength", "Scales every edge's pₑ", 235)
        self._strength.offer(STRENGTHS, options.get("edge_strength", 0.8))
        self._strength.disabled = algorithm == "gibbs" or any(
            map(options.get, ("as_printed", "edge_probability"))
        )
        self._temperature = LogSlider("Temperature", "The higher, the likelier an uphill move", 250)
        self._seed, self._routes = seed_box(seed), switch("Show routes")
        self._task, self._receiver, self._partner = (
            ipywidgets.Dropdown(description=label, **sized(width, grow=True))
            for label, width in (("Pick", 125), ("Give to", 135), ("Swap with", 155))
        )
        self._accept = button("Accept", "Make this move, whatever its chance", button_style="primary")
        self._roll = button("Roll the dice", "Let chance decide, as the algorithm does")
        self._undo = button("Undo", "Take back the last move, drag or new task")
        self.map, self.formula = LiveMap(scenario, height=478, editable=True), LiveFormula(None)
        actions = {
            button("Toss coins", "Turn each edge on with its probability"): self._toss_again,
            button("All off", "Turn every edge off"): self._all_off,
            button("Add task", "Or double-click the map"): self._add_anywhere,
            button("Reset"): self._reset,
        }
        self._reset()

        for control, action in {
            **actions,
            self._accept: self._make_move,
            self._roll: self._roll_dice,
        }.items():
            self.watch(action, control)
        self.watch(self._take_back, self._undo)
        self.watch(self._reset, self._scenario)
        self.watch(self._toss, self._strength, self._seed)
        self.watch(self._show, self._temperature, self._routes, self._task)
        self.watch(lambda: self._pick(partner=NOBODY), self._receiver)
        self.watch(lambda: self._pick(receiver=NOBODY), self._partner)
        self.map.on_message(self.guarded(self._on_map))
        toss, off, add, reset = actions
        side = [
            self.formula,
            row(self._accept, self._roll, self._undo, reset),
            row(self._task, self._receiver, self._partner),
            ipywidgets.HTML(HELP),
        ]
        self.map.layout.height = "min(478px, 75cqw)"
        self.arrange(
            row(self._strength, self._temperature, toss, off),
            columns(self.map, ipywidgets.VBox(side), least=285),
            row(self._scenario, self._seed, self._routes, add),
        )

    @property
    def plan(self) -> Plan:
        """The allocation on show."""
        return self.desk.plan

    def still(self) -> "Still":
        from scakit.views.plots.steps import formula_still

        content: dict[str, Any] = self.formula.content
        return formula_still(
            self.desk.scenario, self.map.scene, content["say"], content["formula"], content["phase"]
        )

    def _desk(self, scenario: Scenario, owners: Plan | ArrayLike | None) -> Desk:
        options = self._scenario.fitted(self._options)
        if not options.get("edge_probability"):
            options["edge_strength"] = self._strength.value
        return Desk(check_live(scenario), owners, self._algorithm, **options)

    def _reset(self) -> None:
        scenario, own = self._scenario.scenario, not self._scenario.index
        self._rng = np.random.default_rng(whole_number("seed", self._seed.value))
        self.desk = self._desk(scenario, self._first if own else None)
        self._past: list[tuple[Plan, np.ndarray]] = []
        self._dragged: int | None = None

        self.map.show(scenario)
        with self.quietly():
            default = Schedule().scaled_to(scenario).temperatures(0, 1)[0]
            self._temperature.centre((self._first_temperature if own else None) or float(default))
            self._list_choices()
        self._toss()

    def _list_choices(self) -> None:
        scenario = self.desk.scenario
        for menu, labels in (
            (self._task, scenario.task_labels),
            (self._partner, scenario.task_labels),
            (self._receiver, scenario.robot_labels),
        ):
            names = [shorten(label) for label in labels]
            if len({*names, "–"}) <= len(names):  # a menu tells its options apart by their text
                names = [f"{number}: {name}" for number, name in enumerate(names)]
            menu.options = [("–", NOBODY), *zip(names, range(len(names)), strict=True)]
            menu.value = NOBODY

    def _toss(self) -> None:
        self.desk = self._desk(self.desk.scenario, self.plan)
        self.on = self.desk.draw_edges(self._seed.value)
        self._show()

    def _toss_again(self) -> None:
        with self.quietly():
            self._seed.value += 1
        self._toss()

    def _all_off(self) -> None:
        self.on = np.zeros_like(self.on)
        self._show()

    def _lay_out(self, scenario: Scenario, owners: Plan | ArrayLike, links: np.ndarray) -> None:
        """Put another map or allocation on show. Of the `links`, those that still can be are on."""
        resized = scenario.num_tasks != self.desk.scenario.num_tasks
        self.desk = desk = self._desk(scenario, owners)
        code = np.array([len(scenario.points) + 1, 1])
        self.on = np.isin(desk.edges @ code, links @ code) & desk.inside
        if resized:
            with self.quietly():
                self._list_choices()

    def _change(self, scenario: Scenario, owners: Plan | ArrayLike, dragged: int | None = None) -> None:
        before = self.plan, self.desk.edges[self.on]
        self._lay_out(scenario, owners, before[1])
        if dragged is None or dragged != self._dragged:  # one drag comes in many messages
            self._past = [*self._past[-UNDO_DEPTH:], before]
        self._dragged = dragged

    def _take_back(self) -> None:
        if self._past:
            plan, links = self._past.pop()
            self._lay_out(plan.scenario, plan, links)
            self._dragged = None
            self._pick(NOBODY, NOBODY, NOBODY)

    def _make_move(self, news: str = "") -> None:
        if step := self.proposal:
            self._change(self.desk.scenario, step.proposed)
            cost = amount(step.proposed.cost, self._settings().unit)
            self._pick(
                NOBODY,
                NOBODY,
                NOBODY,
                f"{news or 'You accepted'} {self._trade(step)}; the cost is now {cost}.",
            )

    def _trade(self, step: Step) -> str:
        return ScaExplainer(step, self._settings()).trade()

    def _roll_dice(self) -> None:
        if step := self.proposal:
            roll, chance = self._rng.random(), short(step.probability)
            if roll < step.probability:
                self._make_move(f"The roll, {roll:.3f}, came in under {chance} and accepted")
            else:
                self._show(
                    f"The roll, {roll:.3f}, missed the chance of {chance} and rejected {self._trade(step)}.",
                    roll,
                )

    def _on_map(self, message: dict[str, Any]) -> None:
        """Act on a click or a drag on the map."""
        kind, index = message["kind"], message.get("index", NOBODY)
        if kind == "edge":
            self.on = sandbox.flipped(self.desk, self.on, index)
            self._show()
        elif kind == "robot":
            self._pick(receiver=NOBODY if index == self._receiver.value else index, partner=NOBODY)
        elif kind == "task":
            self._pick_task(index)
        elif kind == "add":
            self._add(message["to"])
        else:
            self._move(message["point"], message["to"])

    def _pick_task(self, task: int) -> None:
        chosen, owners = self._task.value, self.plan.owners
        component = sandbox.component_of(self.desk, self.on, task)
        if chosen in component:
            self._pick(NOBODY, NOBODY, NOBODY)
        elif chosen == NOBODY or owners[task] == owners[chosen]:
            self._pick(task)
        else:
            self._pick(receiver=NOBODY, partner=NOBODY if self._partner.value in component else task)

    def _pick(
        self, task: int | None = None, receiver: int | None = None, partner: int | None = None, news: str = ""
    ) -> None:
        with self.quietly():
            for menu, value in ((self._task, task), (self._receiver, receiver), (self._partner, partner)):
                if value is not None:
                    menu.value = value
        self._show(news)

    def _position(self, pixel: list[float]) -> np.ndarray:
        if self.desk.scenario.matrix is not None:
            raise InputError(
                "This scenario's distances come from a matrix, so points cannot be moved or added."
            )
        return self.map.projection.back(pixel)[0]

    def _move(self, point: int, to: list[float]) -> None:
        self._change(with_point_at(self.desk.scenario, point, self._position(to)), self.plan.owners, point)
        self._show()

    def _add(self, to: list[float]) -> None:
        scenario = with_tasks(self.desk.scenario, [self._position(to)], 1, None, None, self._rng)
        owners = with_nearest_owner(scenario, self.plan.owners)
        self._change(scenario, owners)
        holder = shorten(scenario.robot_labels[owners[-1]])
        self._show(f"The new task starts with {holder}, like its nearest neighbour.")

    def _add_anywhere(self) -> None:
        box = self.map.projection.bounds()
        self._add(self._rng.uniform(box[:2], box[2:]).tolist())

    def _settings(self) -> Settings:
        return Settings.of(self.desk.scenario, self._algorithm, self._scenario.fitted(self._options))

    def _show(self, news: str = "", roll: float | None = None) -> None:
        picks = [
            None if menu.value == NOBODY else menu.value
            for menu in (self._task, self._receiver, self._partner)
        ]
        picked = sandbox.Picks(self.desk, self.on, self._settings(), self._temperature.value, *picks)
        self.proposal = picked.proposal
        self.map.show(self.plan, keep_frame=True, **picked.scene(self._routes.value))
        self.formula.content = picked.content(news, roll)
        self._accept.disabled = self._roll.disabled = self.proposal is None
        self._undo.disabled = not self._past
