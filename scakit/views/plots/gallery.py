"""Several plans side by side."""

from collections.abc import Mapping

from scakit.errors import InputError, brief
from scakit.problem import Plan
from scakit.problem.display import number
from scakit.views.plots.canvas import Still, title
from scakit.views.plots.plans import plot_plan

WIDTH = 10.0  # inches
MAX_PLANS = 24


def plot_plans(plans: Mapping[str, Plan]) -> Still:
    """A small map for each plan, headed by its name and its cost."""
    if not isinstance(plans, Mapping) or not 1 <= len(plans) <= MAX_PLANS:
        raise InputError(f"plot_plans needs a dict of 1 to {MAX_PLANS} plans by name, not {brief(plans)}.")
    across = 2 if len(plans) in (1, 2, 4) else 3
    rows = -(-len(plans) // across)
    figure = Still(WIDTH, rows * (0.72 * WIDTH / across + 0.35))
    for place, (name, plan) in enumerate(plans.items(), 1):
        ax = plot_plan(plan, figure.add_subplot(rows, across, place), legend=False)
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
        cost = round(plan.cost) if abs(plan.cost) >= 100 else plan.cost
        title(ax, f"{name}: {number(cost, plan.cost_unit)}")
    return figure
