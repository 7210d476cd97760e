"""A scenario's map on matplotlib axes, and the marks that go on it."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Affine2D

from scakit.problem import Scenario
from scakit.problem.terrain import Grid
from scakit.views import style
from scakit.views.plots.canvas import axes, legend, thousands
from scakit.views.plots.labels import LABEL_WEIGHT, Labels
from scakit.views.scene import fleet_rules
from scakit.views.scene.maps import LABEL_UP_TO, MATRIX_NOTE, short_names
from scakit.views.scene.projection import Projection

LEGEND_UP_TO = 24  # robots
HALO = [withStroke(linewidth=2.5, foreground=style.PAPER)]  # keeps text legible over lines
_FLAG = Path([(0, 0), (0, 1), (0.55, 0.8), (0, 0.6), (0, 0)])
BEND = 0.2  # of an arrow: how far its control point lies to the side, as a share of its length
RING = "ring: who can do it"
# How the legend shows the rules of a fleet.
SIGNS: dict[str, dict[str, Any]] = {
    "obstacle": {"linestyle": "", "marker": "s", "ms": 9, "color": "#c8c8c8"},
    "road": {"color": "#c8c8c8", "linewidth": 0.8},
    "must finish before": {
        "linestyle": "",
        "marker": r"$\rightarrow$",
        "ms": 12,
        "mew": 0,
        "color": style.MUTED,
    },
    RING: {
        "linestyle": "",
        "marker": "o",
        "ms": 9,
        "fillstyle": "none",
        "color": style.MUTED,
    },
    "end": {"linestyle": "", "marker": _FLAG, "ms": 16, "color": style.INK},
}


class MapAxes:
    def __init__(self, scenario: Scenario, ax: Axes | None, legend: bool = False) -> None:
        self.scenario, self.projection = scenario, Projection(scenario)
        self.points = self.projection.points
        left, bottom, right, top = self.projection.bounds()
        shape = float(np.clip((top - bottom) / (right - left), 0.4, 1.15))
        self.ax = ax = axes(ax, 8.6 if legend else 6.2, 0.9 + 5.0 * shape)
        self.size = float(np.clip(75 / np.sqrt(scenario.num_tasks + 1), 0.8, 7.0))  # of a task, in points
        margin = 0.06 * max(right - left, top - bottom)
        self.signs: dict[str, None] = {}  # those of SIGNS that are on the map
        self._ground()
        ax.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin), aspect="equal")
        ax.yaxis.set_inverted(self.projection.y_down)
        ax.grid(False)
        ax.spines[:].set(visible=True, color=style.GRID)
        self._name_axes()
        self.labels = Labels(ax)

    def _name_axes(self) -> None:
        ax, projection = self.ax, self.projection
        ax.locator_params(nbins=5)
        if self.scenario.metric == "matrix":
            ax.set(xticks=[], yticks=[], xlabel=MATRIX_NOTE)
        elif projection.kind == "polar":
            ax.set(
                xticks=[],
                yticks=[],
                xlabel=f"Seen from above the {'north' if projection.pole > 0 else 'south'} pole",
            )
        elif projection.kind == "mercator":
            south, north = projection.back([(0, y) for y in ax.get_ylim()])[:, 1]
            latitudes = [
                v for v in MaxNLocator(5).tick_values(south, north) if max(south, -85) <= v <= min(north, 85)
            ]
            heights = projection.forward([(0, v) for v in latitudes])[:, 1]
            ax.set_yticks(heights, [_degrees(v, "NS") for v in latitudes])
            ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _degrees((x + 180) % 360 - 180, "EW")))
            ax.set(xlabel="Longitude", ylabel="Latitude")
        else:
            ax.set(**{f"{axis}label": style.plain(style.with_unit(axis, projection.unit)) for axis in "xy"})
            ax.xaxis.set_major_formatter(thousands())
            ax.yaxis.set_major_formatter(thousands())
        for label in (ax.xaxis.label, ax.yaxis.label):
            label.set(color=style.MUTED, fontsize=9)

    def _ground(self) -> None:
        grounds = fleet_rules.distinct(self.scenario)
        for ground in grounds:
            if isinstance(ground, Grid):
                frame = fleet_rules.grid_frame(ground, self.projection)
                transform = Affine2D.from_values(*frame[[1, 2, 0]].flat) + self.ax.transData
                blocked = np.zeros((*ground.free.shape, 4), np.uint8)
                blocked[~ground.free] = 128, 128, 128, 110 // len(grounds)
                self.ax.imshow(blocked, extent=(0, 1, 0, 1), origin="lower", transform=transform, zorder=0)
            else:
                self.ax.plot(*fleet_rules.road_line(ground, self.projection).T, zorder=0, **SIGNS["road"])
            self.signs["obstacle" if isinstance(ground, Grid) else "road"] = None

    def route(self, robot: int, route: Sequence[int], home: bool = True, **options: Any) -> None:
        """A robot's way as driven, and if it goes `home` on to its end."""
        look = {"color": style.colour(robot), "linewidth": min(1.7, 0.3 + 0.25 * self.size), "zorder": 2}
        if len(route):
            line = self.projection.path(robot, tuple(route), home)
            self.ax.plot(*line.T, solid_joinstyle="round", **{**look, **options})
            if self.scenario.num_tasks <= LABEL_UP_TO and len(line) < 100:
                self.labels.avoid_lines(line[:-1], line[1:])

    def arrow(self, a: int, b: int, **look: Any) -> None:
        """Bent, so that it does not hide a leg between the same points."""
        look |= {
            "shrinkA": self.size / 2 + 2,
            "shrinkB": self.size / 2 + 2,
            "connectionstyle": f"arc3,rad={BEND}",
        }
        self.ax.add_artist(
            FancyArrowPatch(
                self.points[a], self.points[b], arrowstyle="-|>", mutation_scale=9, zorder=3.8, **look
            )
        )

    def along_arrow(self, a: int, b: int, shares: np.ndarray) -> np.ndarray:
        """The points at these shares of the way along an `arrow`."""
        across, up = self.points[b] - self.points[a]
        aside = BEND * np.array([-up, across] if self.projection.y_down else [up, -across])
        t = shares[:, None]
        return (1 - t) * self.points[a] + t * self.points[b] + 2 * t * (1 - t) * aside

    def _rules(self) -> None:
        """Which tasks wait for which, who can do them, and where robots end."""
        scenario, slot = self.scenario, 360 / self.scenario.num_robots
        for a, b in fleet_rules.precedences(scenario):
            self.arrow(a, b, color=style.INK, linewidth=0.8, alpha=0.6)
            self.signs["must finish before"] = None
        restricted = fleet_rules.restricted(scenario)
        for robot in sorted({robot for robots in restricted.values() for robot in robots}):
            tasks = [task for task, robots in restricted.items() if robot in robots]
            # A marker is scaled to its furthest corner, so that corner is given.
            arc = Path.make_compound_path(
                Path([(1.2, 1.2)], [Path.MOVETO]), Path.arc(90 - slot * (robot + 1), 90 - slot * robot)
            )
            look: dict[str, Any] = {
                "marker": arc,
                "ms": 1.7 * self.size + 5,
                "mew": min(1.6, self.size / 3),
                "fillstyle": "none",
            }
            self.ax.plot(*self.points[tasks].T, linestyle="", color=style.colour(robot), zorder=4, **look)
            self.signs[RING] = None
        self.labels.avoid(self.points[list(restricted)], self.size / 2 + 3)
        for point, robot in fleet_rules.ends(scenario):
            colour = style.INK if robot < 0 else style.colour(robot)
            self.ax.plot(*self.points[point], marker=_FLAG, color=colour, ms=32, zorder=5)
            self.labels.avoid(self.points[point] + (4, 10) / self.labels.scale, 7, 2)
            self.signs["end"] = None

    def tasks(self, tasks: Sequence[int], robot: int | None, **options: Any) -> None:
        """Tasks in a robot's colour and shape, or grey for those that nobody holds."""
        look = {"marker": "o", "color": style.MUTED, "mew": 0} if robot is None else _mark(robot, self.size)
        self.labels.avoid(self.points[list(tasks)], self.size / 2, options.get("alpha", 1.0))
        self.ax.plot(*self.points[list(tasks)].T, linestyle="", ms=self.size, zorder=4, **{**look, **options})

    def starts(self, faded: Sequence[int] = ()) -> None:
        """The fleet's rules, and a numbered badge for each robot. Those at one depot stand around it."""
        self._rules()
        starts = self.points[self.scenario.num_tasks :][: self.scenario.num_robots]
        few, font = len(starts) <= LEGEND_UP_TO, float(np.clip(5 + self.size, 7, 8.5))
        self.labels.avoid(starts, 8, 2)
        offsets = self.projection.badge_offsets()
        for robot, (start, offset) in enumerate(zip(starts, offsets, strict=True)):
            colour = style.colour(robot)
            if not few:
                self.ax.plot(*start, marker="s", ms=5, color=colour, mec=style.INK, zorder=6)
                continue
            alpha = 0.35 if robot in faded else 1.0
            box = {"boxstyle": "round,pad=0.28", "fc": style.PAPER, "ec": colour, "lw": 1.6, "alpha": alpha}
            self.ax.annotate(
                str(robot), start, 15 * offset, textcoords="offset points", ha="center", va="center",
                fontsize=font, fontweight="bold", color=style.INK, alpha=alpha, bbox=box, zorder=6,
            )  # fmt: skip

    def task_names(self, wanted: bool | None, clear: float = 2, outlined: Collection[int] = ()) -> None:
        """Unless all are wanted, a name that would cover another is left out."""
        scenario, most = self.scenario, np.inf if wanted else LABEL_WEIGHT
        few = scenario.num_tasks <= LABEL_UP_TO
        if not (few if wanted is None else wanted):
            return
        look = {"fontsize": 8, "color": style.MUTED, "path_effects": HALO if self.signs or outlined else None}
        tasks = self.points[: scenario.num_tasks]
        ringed = fleet_rules.restricted(scenario)
        for task, name in enumerate(short_names(scenario)[: len(tasks)]):
            gap = self.size / 2 + clear
            if task in outlined:
                gap += 5
            elif task in ringed:
                gap += 3
            others = np.delete(tasks, task, axis=0) if few else ()
            self.labels.write(style.plain(name), tasks[task], [gap], most, others, **look)

    def legend(self, details: Sequence[str]) -> None:
        scenario, handles = self.scenario, []
        for robot, detail in enumerate(details[:LEGEND_UP_TO]):
            name = style.shorten(scenario.robot_labels[robot], 22)
            name = f"{robot} {name}" if scenario.robot_names else name
            label = style.plain(f"{name}: {detail}" if detail else name)
            handles.append(robot_handle(robot, label))
        if len(details) > LEGEND_UP_TO:
            handles.append(Line2D([], [], linestyle="", label=f"and {len(details) - LEGEND_UP_TO:,} more"))
        handles += [Line2D([], [], label=name, **SIGNS[name]) for name in self.signs]
        size = {"fontsize": 8, "labelspacing": 0.25} if len(handles) > 12 else {}
        legend(self.ax, handles=handles, loc="upper left", bbox_to_anchor=(1.02, 1), borderaxespad=0, **size)


def grid_of_maps(figure: Figure, rows: int, across: int) -> GridSpec:
    """Cells for maps without ticks. They start near full size, as labels are placed before the layout."""
    return figure.add_gridspec(rows, across, left=0, right=1, bottom=0, top=1)


def robot_handle(robot: int, label: str) -> Line2D:
    """A robot's entry in a legend."""
    return Line2D([], [], ms=6, label=label, **_mark(robot, 6))


def _mark(robot: int, size: float) -> dict[str, Any]:
    colour, hollow = style.colour(robot), style.hollow(robot) and size > 2.5
    face, edge = (style.PAPER, min(1.3, size / 4)) if hollow else (colour, 0)
    return {"marker": style.marker(robot), "color": colour, "mfc": face, "mew": edge}


def _degrees(value: float, sides: str) -> str:
    size = round(abs(value), 8)
    return f"{size:.10g}°{'' if size in (0, 180) else sides[int(value < 0)]}"
