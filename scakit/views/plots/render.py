"""Scenes, charts and formulas in matplotlib: the same data that the browser draws, for paper."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from scakit.problem import Scenario
from scakit.views import style
from scakit.views.plots.canvas import axes, legend_above, thousands
from scakit.views.plots.labels import Labels
from scakit.views.plots.map_axes import HALO, MapAxes
from scakit.views.scene.maps import Scene, end_point

FADED = 0.2
FEWEST_COUNTED = 3  # tasks in a body that shows their number
ALONG = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.74, 0.26])  # where on a cut edge its sign may go, best first
SIGN_ROOM = 24  # points between two signs that leave room for their numbers
SIGN_WEIGHT = 2.0  # how bad it is to cover a sign; a number that would is left out
CUTS = {"leaves": style.LEAVES, "joins": style.JOINS}
STAMPS = {"accepted": "#087f5b", "rejected": style.LEAVES, "": style.MUTED}


def draw_scene(scenario: Scenario, scene: Scene, ax: Axes | None = None, *, zoom: bool = True) -> Axes:
    """Draw a scene (see `maps`). `zoom=False` shows the whole map even where the scene has a `view`."""
    drawn = _SceneAxes(scenario, ax, scene, zoom)
    if scene.get("bodies"):
        drawn.bodies()
    else:
        drawn.groups()
    drawn.lines()
    drawn.marks()
    drawn.cuts()
    drawn.arrows()
    if scene.get("letters"):
        drawn.letters()
    elif not scene.get("bodies"):
        drawn.task_names(None, outlined={task for tasks in scene.get("chosen") or () for task in tasks})
    drawn.call_outs()
    return drawn.ax


class _SceneAxes(MapAxes):
    def __init__(self, scenario: Scenario, ax: Axes | None, scene: Scene, zoom: bool) -> None:
        super().__init__(scenario, ax)
        self.scene = {key: value for key, value in scene.items() if value is not None}
        self.routes = dict(enumerate(self.scene.get("routes", ()))) | dict(self.scene.get("rerouted", ()))
        self.owners = np.full(len(self.points), -1)  # of each point
        for robot in range(scenario.num_robots):
            self.owners[scenario.num_tasks + robot] = robot
            if (end := end_point(scenario, robot)) is not None:
                self.owners[end] = robot
        for robot, route in self.routes.items():
            self.owners[list(route)] = robot
        self.ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
        self.size *= min(1.0, self.ax.bbox.width / self.ax.figure.dpi / 4) ** 0.5
        if zoom and len(self.scene.get("view", ())):
            self._close_in(self.points[list(self.scene["view"])])
            self.labels = Labels(self.ax)

    def _close_in(self, points: np.ndarray) -> None:
        whole = np.ptp([self.ax.get_xlim(), self.ax.get_ylim()], axis=1)
        zoom = min(
            1 / max((1.3 * np.ptp(points, axis=0) / whole).max(), 1e-9), self.scenario.num_tasks**0.5 / 3
        )
        if zoom > 1.25:
            middle, half = (points.min(axis=0) + points.max(axis=0)) / 2, whole / zoom / 2
            xlim, ylim = zip(middle - half, middle + half, strict=True)
            self.ax.set(xlim=xlim, ylim=ylim)
            self.ax.yaxis.set_inverted(self.projection.y_down)
            self.size = min(7.0, self.size * zoom)

    def _alpha(self, robot: int) -> float:
        return 1.0 if robot in self.scene.get("focus", (robot,)) else FADED

    def _strokes(self, edges: Sequence[Sequence[int]], **look: Any) -> None:
        """Edges as one line with gaps, so that its colour does not double where they meet."""
        ends = self.points[np.array([edge[:2] for edge in edges], dtype=int).reshape(-1, 2)]
        path = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        self.ax.plot(*path.T, solid_capstyle="round", **look)
        if len(ends) < 60:
            self.labels.avoid_lines(ends[:, 0], ends[:, 1])

    def _body(self, tasks: Sequence[int], colour: Any, width: float, zorder: float) -> None:
        inside = set(tasks)
        links = [(a, b) for a, b in self.scene.get("links", ()) if a in inside and b in inside]
        self._strokes(links, color=colour, linewidth=width, zorder=zorder)
        self.ax.plot(*self.points[list(tasks)].T, "o", color=colour, ms=width, mew=0, zorder=zorder)

    def groups(self) -> None:
        width, chosen = 1.2 * self.size + 6, self.scene.get("chosen", ())
        grouped = np.array([task for group in self.scene.get("groups", ()) for task in group], dtype=int)
        for robot in np.unique(self.owners[grouped]):
            self._body(
                grouped[self.owners[grouped] == robot].tolist(),
                _pale(robot, 0.13 if chosen else 0.26),
                width,
                0.5,
            )
        for tasks in chosen:
            self._body(tasks, style.INK, width + 4.5, 0.6)
            self._body(tasks, _pale(self.owners[tasks[0]], 0.28), width + 2, 0.7)

    def bodies(self) -> None:
        """Solid shapes in place of the tasks, each with a rim that parts it from its neighbours."""
        chosen = {task for tasks in self.scene.get("chosen", ()) for task in tasks}
        for tasks in sorted(self.scene["bodies"], key=lambda tasks: tasks[0] in chosen):
            points, robot = self.points[list(tasks)], self.owners[tasks[0]]
            counted = len(tasks) >= FEWEST_COUNTED
            width = self.size + 6 if counted else self.size + 1
            layer = 3.5 if self._alpha(robot) == 1 else 1  # over the lines, or under them if faded
            rim, margin = (style.INK, 4) if tasks[0] in chosen else (style.PAPER, 1.4)
            for colour, thick in ((rim, width + margin), (_pale(robot, self._alpha(robot)), width)):
                look: dict[str, Any] = {"color": colour, "lw": thick, "ms": thick, "mew": 0, "zorder": layer}
                self.ax.plot(*points.T, marker="o", markevery=[0], solid_capstyle="round", **look)
            self.labels.avoid(points, width / 2 + 1, self._alpha(robot) / len(tasks) ** 0.5)
            if counted:
                x, y = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
                font: dict[str, Any] = {"color": style.PAPER, "size": 7, "weight": "bold", "clip_on": True}
                self.ax.text(x, y, str(len(tasks)), ha="center", va="center_baseline", zorder=layer, **font)

    def lines(self) -> None:
        scene = self.scene
        if scene.get("graph"):
            off = {"lw": 1.0, "ls": (0, (2, 2))} if scene["graph"] == "over" else {"lw": 0.6, "alpha": 0.55}
            self._strokes(scene.get("between", ()), color=style.MUTED, linewidth=0.7, linestyle=(0, (1, 3)))
            for key, look in (("off", off), ("links", {"lw": 0.6 + 0.35 * self.size})):
                edges = np.array(scene.get(key, ()), dtype=int).reshape(-1, 2)
                for robot in np.unique(self.owners[edges[:, 0]]):
                    self._strokes(
                        edges[self.owners[edges[:, 0]] == robot].tolist(), color=style.colour(robot), **look
                    )
        if scene.get("graph") is True:
            return
        if scene.get("old"):
            for robot, _ in scene.get("rerouted", ()):
                self.route(robot, scene["routes"][robot], linestyle=(0, (1, 2)), linewidth=0.9)
        for robot, route in self.routes.items():
            self.route(
                robot,
                route,
                home=robot not in scene.get("underway", ()),
                alpha=FADED if scene.get("graph") else self._alpha(robot),
            )

    def cuts(self) -> None:
        placed: list[np.ndarray] = []
        factors = []
        for side, colour in CUTS.items():
            edges = self.scene.get(side, ())
            self._strokes(
                edges, color=colour, linewidth=1, linestyle="--" if side == "joins" else "-", zorder=3
            )
            for a, b, text in edges:
                placed.append(self._free_spot(a, b, placed))
                factors.append((text, placed[-1], colour))
            spots = np.reshape(placed[len(placed) - len(edges) :], (-1, 2))
            cut_sign(self.ax, side, spots[:, 0], spots[:, 1], size=max(5.5, 0.9 * self.size))
            self.labels.avoid(spots, 4, SIGN_WEIGHT)
        look: dict[str, Any] = {"fontsize": 7.5, "weight": "bold", "path_effects": HALO}
        for index, (text, spot, colour) in enumerate(factors):
            others = np.delete(placed, index, axis=0)
            self.labels.write(text, spot, [5.5], SIGN_WEIGHT, others, color=colour, **look)

    def _free_spot(self, a: int, b: int, taken: list[np.ndarray]) -> np.ndarray:
        """A point near the middle of an edge, with room for a sign and its number if there is any."""
        spots = self.points[a] + ALONG[:, None] * (self.points[b] - self.points[a])
        if not taken:
            return spots[0]
        apart = np.linalg.norm(self.labels.scale * (spots[:, None] - taken), axis=2).min(axis=1)
        return spots[np.minimum(apart, SIGN_ROOM).argmax()]

    def marks(self) -> None:
        owners = self.owners[: self.scenario.num_tasks]
        for robot in [] if "bodies" in self.scene else np.unique(owners).tolist():
            tasks = np.flatnonzero(owners == robot).tolist()
            self.tasks(tasks, None if robot < 0 else robot, alpha=1.0 if robot < 0 else self._alpha(robot))
        self.starts([robot for robot in range(self.scenario.num_robots) if self._alpha(robot) < 1])

    def arrows(self) -> None:
        look: dict[str, Any] = {"fontsize": 8, "color": style.INK, "weight": "bold", "path_effects": HALO}
        for a, b, text in self.scene.get("arrows", ()):
            self.arrow(a, b, color=style.INK, linewidth=1.5)
            curve = self.along_arrow(a, b, np.linspace(0.1, 0.9, 9))
            self.labels.avoid(curve, 2, 0.5)
            self.labels.write(style.plain(text), curve[4], [4, 10], **look)

    def letters(self) -> None:
        look: dict[str, Any] = {
            "fontsize": 9,
            "color": style.PAPER,
            "fontfamily": "DejaVu Serif",
            "style": "italic",
            "weight": "bold",
            "arrowprops": {"arrowstyle": "-", "color": style.INK, "lw": 0.8, "shrinkA": 0, "shrinkB": 3},
        }
        gaps = self.size / 2 + np.array([5, 10, 17, 26])
        for point, text in self.scene["letters"]:
            shape = "circle,pad=0.16" if len(text) == 1 else "round,pad=0.25,rounding_size=0.65"
            box = {"boxstyle": shape, "fc": style.INK, "ec": style.PAPER, "lw": 0.8}
            self.labels.write(text, self.points[point], gaps.tolist(), bbox=box, **look)

    def call_outs(self) -> None:
        for point, robot, text in self.scene.get("tags", ()):
            box = {
                "boxstyle": "round,pad=0.3,rounding_size=0.7",
                "fc": _pale(robot, 0.14),
                "ec": style.colour(robot),
            }
            leader = {"arrowstyle": "-", "color": style.MUTED, "lw": 0.7, "shrinkB": 7}
            look: dict[str, Any] = {"fontsize": 8, "color": style.INK, "bbox": box, "arrowprops": leader}
            self.labels.write(style.plain(text), self.points[point], [14, 24, 38], **look)
        if stamp := self.scene.get("stamp"):
            look = {"color": STAMPS[stamp["kind"]], "fontsize": 10, "fontweight": "bold"}
            self.ax.set_title(style.plain(stamp["text"]), loc="right", **look)


def _pale(robot: int, share: float) -> tuple[float, ...]:
    return tuple(1 - share * (1 - part) for part in to_rgb(style.MUTED if robot < 0 else style.colour(robot)))


def cut_sign(ax: Axes, side: str, x: Any, y: Any, size: float = 6, **look: Any) -> None:
    """Fig. 1's cross on an edge of the cut that is left, and a ringed one for the cut that is joined."""
    look = {"color": CUTS[side], "zorder": 5, **look}
    if side == "joins":
        ax.plot(x, y, "o", ms=1.55 * size, mfc=style.PAPER, mew=1, **look)
    ax.plot(x, y, "x", ms=size * (0.7 if side == "joins" else 1), mew=1.2 if side == "joins" else 1.7, **look)


def draw_chart(chart: dict[str, Any], panels: Sequence[Axes], cursor: float | None = None) -> None:
    """Draw a chart (see `curves`) on one axes for each of its panels."""
    handles = []
    for panel, ax in zip(chart["panels"], panels, strict=True):
        axes(ax).set(xscale="log" if chart["log"] else "linear", yscale="log" if panel["log"] else "linear")
        for curve in panel["series"]:
            (line,) = ax.plot(
                curve["x"], curve["y"], label=style.plain(curve["label"], 40), linewidth=0.8 * curve["width"],
                color=curve["colour"] or style.INK, linestyle=(0, curve["dash"]) if curve["dash"] else "-",
                drawstyle="steps-post" if curve["stairs"] else "default",
            )  # fmt: skip
            if curve["label"]:
                handles.append(line)
            if curve.get("band"):
                ax.fill_between(*np.transpose(curve["band"]), color=line.get_color(), alpha=0.18, lw=0)
        if cursor is not None:
            ax.axvline(cursor, color=style.INK, linewidth=1, clip_on=False)
        ax.set_ylabel(style.plain(panel["label"]), fontsize=9, color=style.MUTED)
        ax.margins(x=0)
        if not panel["log"]:
            ax.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        if panel["zero"]:
            ax.set_ylim(bottom=0)
        ax.xaxis.set_major_formatter(thousands())
        ax.yaxis.set_major_formatter(thousands())
        if ax is not panels[-1]:
            ax.sharex(panels[-1])
            ax.tick_params(labelbottom=False)
    panels[-1].set_xlabel(style.plain(chart["label"]), fontsize=9, color=style.MUTED, labelpad=1)
    if handles:
        legend_above(panels[0], min(len(handles), 6), handles=handles, handlelength=2.6)
