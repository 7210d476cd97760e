"""Figures, widgets and replays. They draw what they are given: no algorithm lives here.

Each name loads on first use, so a figure does not need ipywidgets and a widget does not wait for pyplot.
"""

from importlib import import_module
from typing import Any

_NAMES = {
    "exercises": ("check",),
    "text": ("prose", "say"),
    "widgets.law_view": ("Law",),
    "plots.ownership": ("plot_ownership", "plot_shares"),
    "plots.gantt": ("plot_gantt",),
    "plots.boltzmann_bars": ("plot_balance", "plot_law"),
    "widgets.magnets": ("Magnets",),
    "widgets.tempering": ("Tempering",),
    "widgets.freezing": ("Freezing",),
    "widgets.distributed": ("Distributed",),
    "widgets.upload": ("Upload", "download_links"),
    "plots.mission_design": ("plot_fleets", "plot_schedules"),
    "plots.network": ("plot_efficiency", "plot_messages", "plot_network", "plot_team"),
    "export": ("replay_html", "save_gif", "save_replay"),
    "widgets.race_view": ("Race",),
    "widgets.sandbox": ("Sandbox",),
    "widgets.stepper": ("Stepper",),
    "plots.steps": ("plot_graph", "plot_phases", "plot_step"),
    "plots.plans": ("plot_history", "plot_plan", "plot_plans", "plot_scenario"),
    "plots.intervals": ("plot_curves", "plot_heat_map", "plot_intervals"),
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'scakit.views' has no attribute {name!r}")
    return getattr(import_module(f"scakit.views.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
