"""Moved to `plans`."""

from scakit.views.plots.plans import plot_plans as plot_plans
