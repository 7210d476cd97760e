"""The parts that a browser draws. Python gives them every number."""

import time
from collections.abc import Callable
from typing import Any

import anywidget
import ipywidgets
import traitlets

from scakit.problem import Plan, Scenario
from scakit.views import assets
from scakit.views.scene import maps
from scakit.views.scene.playback import Animation, Frame, to_json
from scakit.views.scene.projection import Projection
from scakit.views.widgets.lifetime import close_with_cell


def _module(render: str) -> str:
    return f"{assets.script('widgets')}\nexport default {{ render: {render} }};\n"


class Part(anywidget.AnyWidget):
    """A widget of a fixed height that shares the width of its row."""

    _css = assets.stylesheet()

    def __init__(self, height: int | None, **traits: Any) -> None:
        layout = ipywidgets.Layout(height=height and f"{height}px", width="100%")
        super().__init__(layout=layout, **traits)
        close_with_cell(self)

    def on_message(self, callback: Callable[[dict[str, Any]], None]) -> None:
        self.on_msg(lambda _, message, __: callback(message))


class LiveMap(Part):
    """A map of a scenario or plan. Set `scene` (see `maps`) to change what happens on it.

    An `editable` map tells `on_message` of {"kind": "task" | "robot" | "edge", "index"} when one is picked,
    {"kind": "move", "point", "to"} and {"kind": "add", "to"}; `projection.back` turns "to" into a position.
    """

    _esm = _module("mapWidget")
    basemap = traitlets.Dict().tag(sync=True)
    scene = traitlets.Dict().tag(sync=True)
    editable = traitlets.Bool(False).tag(sync=True)

    projection: Projection

    def __init__(self, shown: Scenario | Plan, *, height: int = 440, editable: bool = False) -> None:
        super().__init__(height, editable=editable)
        self._scenario: Scenario | None = None
        self.show(shown)

    def show(self, shown: Scenario | Plan, *, keep_frame: bool = False, **scene: Any) -> None:
        """Draw a scenario or a plan, with any further keys of a scene."""
        scenario = maps.check_live(shown.scenario if isinstance(shown, Plan) else shown)
        with self.hold_sync():
            if scenario is not self._scenario:
                self.projection = Projection(scenario, self.projection if keep_frame else None)
                self._scenario, self.basemap = scenario, maps.basemap(scenario, self.projection)
            scene = (maps.plan_scene(shown) if isinstance(shown, Plan) else {}) | scene
            self.scene = scene | {"paths": maps.paths(self.projection, [scene])}


class LiveChart(Part):
    """A line chart (see `curves`) with a cursor at x = `cursor`."""

    _esm = _module("chartWidget")
    chart = traitlets.Dict().tag(sync=True)
    cursor = traitlets.Float(None, allow_none=True).tag(sync=True)

    def __init__(self, chart: dict[str, Any] | None = None, *, height: int = 180) -> None:
        super().__init__(height, chart=chart or {"label": "", "panels": []})


class LiveFormula(Part):
    """A sentence and a step's numbers (see `Explainer.formula`): content = {"say", "formula", "phase"}."""

    _esm = _module("formulaWidget")
    content = traitlets.Dict({"say": "", "formula": None, "phase": 0}).tag(sync=True)


class Player(Part):
    """Plays an animation. The browser asks for frames as it needs them, and says where it stops."""

    _esm = _module("playerWidget")
    # As JSON text, which ipywidgets need not search for buffers. The map is sent only when it changes.
    basemap = traitlets.Unicode().tag(sync=True)
    opening = traitlets.Unicode().tag(sync=True)
    # The frame and the phase. An echo that came late would pull the browser back to where it was.
    position = traitlets.List([0, 0]).tag(sync=True, echo_update=False)
    _scenario: Scenario | None = None

    def load(self, animation: Animation, index: int, phase: int) -> None:
        """Change the animation. One message brings all that the browser needs to draw it."""
        index, phase = min(index, len(animation) - 1), min(phase, len(animation.phases) - 1)
        opening = to_json({"animation": animation.header(), "frames": [[index, animation.live_frame(index)]]})
        with self.hold_sync():
            if animation.scenario is not self._scenario:
                self.basemap, self._scenario = to_json(maps.basemap(animation.scenario)), animation.scenario
            self.animation, self.opening, self.position = animation, opening, [index, phase]

    def preview(self, frame: Frame) -> None:
        """Draw this in place of the frame on show, until the next animation is ready."""
        self.send({"preview": to_json(frame)})
        self.flush()

    def flush(self) -> None:
        """Let the kernel's other thread send what is waiting, before more work holds it up."""
        time.sleep(0.003)

    def answer(self, request: dict[str, Any]) -> None:
        """Send the frames at `indices`, or `find` the next of a kind."""
        animation = self.animation
        answer: list | None = None
        try:
            if "find" in request:
                answer = [animation.find(*request["find"])]
            else:
                answer = [
                    animation.live_frame(min(index, len(animation) - 1)) for index in request["indices"]
                ]
        finally:  # even after an error, so that the browser stops waiting
            self.send({"id": request["id"], "answer": to_json(answer)})
