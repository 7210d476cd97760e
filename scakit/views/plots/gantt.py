"""A plan's timetable as a Gantt chart."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from scakit.errors import InputError, brief
from scakit.problem import Plan
from scakit.problem.display import number
from scakit.views import style
from scakit.views.plots.canvas import axes, legend_above, thousands, title

MAX_NAMED_ROBOTS = 40
MAX_LABELS = 200  # tasks; past this no bar is wide enough for a name
MAX_ARROWS = 40
HEIGHT = 0.5  # of a bar, where rows are 1 apart
ABOVE, BELOW = -HEIGHT / 2 - 0.14, HEIGHT / 2 + 0.14  # where a name goes that its bar cannot hold
FONT_SIZE = 8
LEAST_ROW_INCHES = 0.3  # a lower row has no room for names
TWO_SIDED_ROW_INCHES = 0.55  # in a lower row, a name below would touch one above the next row


def plot_gantt(plan: Plan, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """When each robot drives, waits and works.

    An arrow leads from a task to one on another robot that needs it, and a red stroke marks a `max_cost`.
    A task is named where there is room. The times are the scenario's own, so a user's bid does not show.

    Examples
    --------
    >>> import scakit as sk
    >>> ax = plot_gantt(sk.solve(sk.example("teaching").replace(service_times=500), "ssi"))
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plot_gantt needs a Plan or a Result, not {brief(plan)}.")
    scenario, k = plan.scenario, plan.scenario.num_robots
    ax = axes(ax, 10, 1.4 + min(0.55 * k, 9))
    done = max(plan.timetable(robot).cost for robot in range(k))
    limits = np.flatnonzero(scenario.cost_limits <= 1.5 * done)  # one far off would squeeze the chart
    span = 1.03 * max([done, *scenario.cost_limits[limits]]) or 1.0
    ax.set(xlim=(0, span), ylim=(k - 0.4, -0.6))
    start, finish = np.zeros((2, scenario.num_tasks))
    for robot, route in enumerate(plan.routes):
        times = plan.timetable(robot)
        start[list(route)], finish[list(route)] = times.start[: len(route)], times.finish[: len(route)]
        _row(ax, plan, robot)
    if scenario.num_tasks <= MAX_LABELS:
        _names(ax, plan, start, finish)
    if len(scenario.before) <= MAX_ARROWS:
        _arrows(ax, plan, start, finish)
    if len(limits):
        ax.plot(scenario.cost_limits[limits], limits, **_LIMIT)

    if k <= MAX_NAMED_ROBOTS:
        ax.set_yticks(range(k), [style.plain(name, 20) for name in scenario.robot_labels], color=style.INK)
    else:
        ax.set_ylabel("Robot")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(False, axis="y")
    ax.xaxis.set_major_formatter(thousands())
    measure = "Time" if scenario.cost_unit != scenario.unit or not scenario.unit else "Cost"
    ax.set_xlabel(style.plain(style.with_unit(measure, scenario.cost_unit)))
    heading = f"Done after {number(done, scenario.cost_unit)}"
    title(ax, f"{heading}, not counting the bid" if plan.has_own_costs else heading)
    if legend:
        _legend(ax, len(limits) > 0)
    return ax


_LIMIT: dict = {
    "marker": "|",
    "markersize": 14,
    "markeredgewidth": 2,
    "color": style.LEAVES,
    "linestyle": "none",
}
_WAITING: dict = {"facecolor": style.PAPER, "edgecolor": style.MUTED, "hatch": "////", "linewidth": 0.6}


def _row(ax: Axes, plan: Plan, robot: int) -> None:
    times, colour, count = plan.timetable(robot), style.colour(robot), len(plan.routes[robot])
    if not count:
        ax.text(0, robot, " idle", va="center", color=style.MUTED, fontsize=FONT_SIZE, clip_on=True)
        return
    left = np.append(0, times.finish[:-1])
    working = {"facecolor": to_rgba(colour, 0.45), "edgecolor": colour, "linewidth": 1}
    for label, begin, end, height, look in (
        ("Driving", left, times.arrival, HEIGHT / 5, {"facecolor": colour, "linewidth": 0}),
        ("Waiting", times.arrival, times.start, HEIGHT, _WAITING),
        ("Working", times.start[:count], times.finish[:count], HEIGHT, working),
    ):
        shown = (end - begin > 1e-9 * times.cost) | (label == "Working")  # an instant's work is a tick
        bars = np.column_stack([begin, end - begin])[shown].tolist()
        ax.broken_barh(bars, (robot - height / 2, height), gid=label, zorder=2, **look)


def _arrows(ax: Axes, plan: Plan, start: np.ndarray, finish: np.ndarray) -> None:
    look = {"arrowstyle": "-|>", "color": style.INK, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    for first, then in plan.scenario.before:
        giver, taker = plan.owners[[first, then]]
        if giver != taker:  # within a row the order speaks for itself
            edge = np.sign(taker - giver) * HEIGHT / 2
            tail, head = (finish[first], giver + edge), (start[then], taker - edge)
            ax.annotate("", head, tail, arrowprops=look, zorder=1.5)


def _names(ax: Axes, plan: Plan, start: np.ndarray, finish: np.ndarray) -> None:
    """Each task's name in its bar, or else above or below it, unless it would run into its neighbour's."""
    names, span = plan.scenario.task_names, ax.get_xlim()[1]
    letter = 0.62 * FONT_SIZE / 72 * span / (ax.bbox.width / ax.figure.dpi)  # in units of time
    row_inches = ax.bbox.height / ax.figure.dpi / plan.scenario.num_robots
    if row_inches <= LEAST_ROW_INCHES:
        return
    sides = [ABOVE, BELOW] if row_inches > TWO_SIDED_ROW_INCHES else [ABOVE]
    look: dict = {"ha": "center", "va": "center", "fontsize": FONT_SIZE, "color": style.INK}
    for robot, route in enumerate(plan.routes):
        free_from = dict.fromkeys(sides, 0.0)
        for task in route:
            name = style.shorten(names[task], 14) if names else str(task)
            middle, half = (start[task] + finish[task]) / 2, letter * len(name) / 2
            if middle - half >= start[task]:
                ax.text(middle, robot, style.plain(name), **look)
                continue
            middle = min(max(middle, half), span - half)
            for side in sides:
                if middle - half >= free_from[side]:
                    ax.text(middle, robot + side, style.plain(name), **look)
                    free_from[side] = middle + half + letter / 2
                    break


def _legend(ax: Axes, with_limit: bool) -> None:
    handles = [
        Line2D([], [], color=style.MUTED, linewidth=3, label="Driving"),
        Patch(label="Waiting", **_WAITING),
        Patch(facecolor=to_rgba(style.MUTED, 0.45), edgecolor=style.MUTED, label="Working"),
    ]
    if with_limit:
        handles.append(Line2D([], [], label="Range", **_LIMIT))
    legend_above(ax, side="right", handles=handles)
