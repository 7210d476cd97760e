"""Figures of a scenario, a plan and a run. Each draws on `ax`, or on a new figure, and returns its axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from scakit.errors import InputError, brief
from scakit.problem import Plan, Scenario
from scakit.problem.display import counted, number
from scakit.views import style
from scakit.views.plots.canvas import Still, axes, legend_above, thousands, title
from scakit.views.plots.map_axes import MapAxes, grid_of_maps

MAX_PLANS = 24


def plot_scenario(
    scenario: Scenario, ax: Axes | None = None, *, labels: bool | None = None, legend: bool = True
) -> Axes:
    """The tasks and the robots' starts. `labels` names each task; by default only on small maps.

    Examples
    --------
    >>> import scakit as sk
    >>> plot_scenario(sk.Scenario.random(20, 3)).get_title("left")
    '20 tasks, 3 robots'
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"plot_scenario needs a Scenario, not {brief(scenario)}.")
    drawn = MapAxes(scenario, ax, legend)
    drawn.tasks(range(scenario.num_tasks), None)
    drawn.starts()
    drawn.task_names(labels)
    if legend:
        known = scenario.speed_unit or (scenario.speeds != 1).any()
        drawn.legend([f"speed {number(v, scenario.speed_unit)}" if known else "" for v in scenario.speeds])
    sizes = f"{counted(scenario.num_tasks, 'task')}, {counted(scenario.num_robots, 'robot')}"
    title(drawn.ax, f"{style.shorten(scenario.name)}: {sizes}" if scenario.name else sizes)
    return drawn.ax


def plot_plan(plan: Plan, ax: Axes | None = None, *, labels: bool | None = None, legend: bool = True) -> Axes:
    """The routes of a plan or result. `labels` names each task; by default only on small maps.

    Examples
    --------
    >>> import scakit as sk
    >>> ax = plot_plan(sk.solve(sk.example("teaching"), "ssi"))
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plot_plan needs a Plan or a Result, not {brief(plan)}.")
    drawn = MapAxes(plan.scenario, ax, legend)
    for robot, route in enumerate(plan.routes):
        drawn.route(robot, route)
        drawn.tasks(route, robot)
    drawn.starts()
    drawn.task_names(labels)
    if legend:
        drawn.legend(
            [
                f"{counted(len(route), 'task')}, {number(cost, plan.cost_unit)}" if route else "idle"
                for route, cost in zip(plan.routes, plan.robot_costs, strict=True)
            ]
        )
    measure = "largest cost" if plan.scenario.objective == "minmax" else "total cost"
    text, algorithm = f"{measure} {number(plan.cost, plan.cost_unit)}", getattr(plan, "algorithm", "")
    title(drawn.ax, f"{algorithm}: {text}" if algorithm else text[0].upper() + text[1:])
    return drawn.ax


def plot_plans(plans: Mapping[str, Plan]) -> Still:
    """A small map for each plan, headed by its name and its cost.

    Examples
    --------
    >>> import scakit as sk
    >>> figure = plot_plans({name: sk.solve(sk.example("teaching"), name) for name in ("pa", "ssi")})
    """
    if not isinstance(plans, Mapping) or not 1 <= len(plans) <= MAX_PLANS:
        raise InputError(f"plot_plans needs a dict of 1 to {MAX_PLANS} plans by name, not {brief(plans)}.")
    across = 2 if len(plans) in (1, 2, 4) else 3
    rows = -(-len(plans) // across)
    figure = Still(10, rows * (7.2 / across + 0.35))
    grid = grid_of_maps(figure, rows, across)
    for place, (name, plan) in enumerate(plans.items()):
        ax = plot_plan(plan, figure.add_subplot(grid[place]), legend=False)
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
        cost = round(plan.cost) if abs(plan.cost) >= 100 else plan.cost
        title(ax, f"{name}: {number(cost, plan.cost_unit)}")
    return figure


def plot_history(run: Any, ax: Axes | None = None, *, temperature: bool = True) -> Axes:
    """The cost and the best cost of a result or trace against the step, with the temperature behind.

    Examples
    --------
    >>> import scakit as sk
    >>> ax = plot_history(sk.solve(sk.example("teaching"), "sw2"))
    """
    result = getattr(run, "result", run)
    if not hasattr(result, "history"):
        raise InputError(f"plot_history needs a Result or a trace, not {brief(run)}.")
    if run.history is None:
        raise InputError(
            f"{result.algorithm!r} does not anneal, so it has no history to plot. A Race shows it."
        )
    history, ax = run.history, axes(ax)
    steps, first = np.append(0, history.steps), result.initial_cost
    ax.plot(steps, np.append(first, history.costs), color=style.colour(5), linewidth=1, label="Cost")
    ax.plot(
        steps, np.append(first, history.best_costs), color=style.colour(0), linewidth=2, label="Best so far"
    )
    ax.axhline(first, color=style.MUTED, linewidth=1, linestyle=":", label="Start")
    ax.set(xlabel="Step", ylabel=style.plain(style.with_unit("Cost", result.cost_unit)))
    ax.margins(x=0)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(thousands())
    ax.yaxis.set_major_formatter(thousands())
    lines = list(ax.lines[-3:])
    if temperature and (history.temperatures > 0).any():
        right = ax.twinx()
        lines += right.plot(history.steps, history.temperatures, label="Temperature", **style.line_style(1))
        right.set(ylabel="Temperature", ylim=(0, 1.05 * history.temperatures.max()))
        axes(right).grid(False)
        right.margins(x=0)
        right.yaxis.set_major_formatter(thousands())
    legend_above(ax, handles=lines)
    return ax
