"""A map on which each task is a pie chart of its owners."""

import math
import textwrap
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, IdentityTransform
from numpy.typing import ArrayLike

from scakit.errors import InputError, brief
from scakit.mixing import Tempered
from scakit.problem import Plan, Scenario, checks
from scakit.problem.display import number
from scakit.views import style
from scakit.views.plots.canvas import title
from scakit.views.plots.map_axes import MapAxes

LEAST_SLICE = 0.005  # thinner ones cannot be seen
LEAST_MARKED = 0.2  # a slice with this share has room for its robot's shape


def plot_ownership(
    found: Tempered,
    temperature: float | None = None,
    ax: Axes | None = None,
    *,
    plan: Plan | None = None,
    labels: bool | None = None,
    legend: bool = True,
) -> Axes:
    """Each task as its owners' shares in a run of `mixing.temper`. The run's doubt is written beneath.

    Parameters
    ----------
    temperature
        By default the one at which plans cost 3% more than the best.
    plan
        Whose routes to draw behind the tasks. By default the run's best.

    Examples
    --------
    >>> import scakit as sk
    >>> found = sk.mixing.temper(sk.example("tiny"), coldest=200, steps=200_000)
    >>> plot_ownership(found, 500).get_title("left")
    'Owners at T = 500 m'
    """
    if not isinstance(found, Tempered):
        raise InputError(f"plot_ownership needs what mixing.temper returns, not {brief(found)}.")
    if temperature is None:
        temperature = found.usual_temperature
    shares, behind = found.ownership(temperature), found.best if plan is None else plan
    ax = plot_shares(found.scenario, shares, ax, plan=behind, labels=labels, legend=legend)
    title(ax, f"Owners at T = {number(float(f'{temperature:.3g}'), found.best.cost_unit)}")
    if found.remarks:
        ax.annotate(
            textwrap.fill(found.remarks.replace("`", ""), 72 if legend else 45),
            xy=(0.5, 0),
            xycoords=ax.xaxis.label,
            xytext=(0, -4),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=9,
            color=style.LEAVES,
        )
    return ax


def plot_shares(
    scenario: Scenario,
    shares: ArrayLike,
    ax: Axes | None = None,
    *,
    plan: Plan | None = None,
    labels: bool | None = None,
    legend: bool = True,
) -> Axes:
    """Each task as a pie chart of any shares[robot][task], over the pale routes of `plan`.

    Examples
    --------
    >>> import scakit as sk
    >>> ax = plot_shares(sk.example("tiny"), [[1, 0.9, 0.5, 0], [0, 0.1, 0.5, 1]])
    """
    shares = _checked(scenario, shares, plan)
    drawn = MapAxes(scenario, ax, legend)
    for robot, route in enumerate(plan.routes if plan is not None else ()):
        drawn.route(robot, route, alpha=0.35)
    radius = float(np.clip(44 / np.sqrt(scenario.num_tasks + 1), 1.5, 9))  # in points
    _draw_pies(drawn, shares, radius)
    drawn.starts()
    drawn.task_names(labels, clear=radius - drawn.size / 2 + 2)
    if legend:
        drawn.legend([f"{tasks:,.1f} tasks on average" for tasks in shares.sum(axis=1)])
    return drawn.ax


def _checked(scenario: Scenario, shares: ArrayLike, plan: Plan | None) -> np.ndarray:
    if not isinstance(scenario, Scenario):
        raise InputError(f"plot_shares needs a Scenario, not {brief(scenario)}.")
    shares, shape = checks.numbers("The shares", shares), (scenario.num_robots, scenario.num_tasks)
    if shares.shape != shape:
        raise InputError(f"The shares need the shape {shape}, robots by tasks, not {shares.shape}.")
    if not (shares >= 0).all() or not np.allclose(shares.sum(axis=0), 1, atol=0.02):
        raise InputError("Each task's shares must be 0 or more, and add up to 1.")
    if plan is not None and not (isinstance(plan, Plan) and (len(plan.routes), len(plan.owners)) == shape):
        raise InputError(f"plan must be a plan for the same tasks and robots, not {brief(plan)}.")
    return shares


def _draw_pies(drawn: MapAxes, shares: np.ndarray, radius: float) -> None:
    paths, colours, places = [], [], []
    for task in np.argsort(-shares.max(axis=0)):  # where pies overlap, the more contested one lies on top
        for path, colour in _pie(shares[:, task], marked=radius >= 6):
            paths.append(path)
            colours.append(colour)
            places.append(drawn.points[task])
    pies = PathCollection(
        paths,
        [radius**2],
        offsets=np.reshape(places, (-1, 2)),
        offset_transform=drawn.ax.transData,
        transform=IdentityTransform(),
        facecolors=colours,
        linewidths=0,
        zorder=4,
    )
    drawn.ax.add_collection(pies, autolim=False)
    drawn.labels.avoid(drawn.points[: shares.shape[1]], radius)


def _pie(shares: np.ndarray, marked: bool) -> Iterator[tuple[Path, str]]:
    """The parts of one pie of radius 1, with their colours. The slices run clockwise from the top."""
    yield Path.circle(radius=1.1), style.PAPER  # a rim, which parts pies that overlap
    ends = np.cumsum(shares)
    for robot in np.flatnonzero(shares >= LEAST_SLICE).tolist():
        share, end = shares[robot], ends[robot]
        yield Path.wedge(90 - 360 * end, 90 - 360 * (end - share)), style.colour(robot)
        if marked and share >= LEAST_MARKED:
            yield _shape_in_slice(robot, share, end), style.PAPER


def _shape_in_slice(robot: int, share: float, end: float) -> Path:
    """The robot's marker, so that colour is not the only cue. In a whole pie it stands at the centre."""
    angle, distance = 2 * math.pi * (end - share / 2), min(0.58, 1.1 * (1 - share))
    marker = MarkerStyle(style.marker(robot))
    place = Affine2D().scale(0.42).translate(distance * math.sin(angle), distance * math.cos(angle))
    return marker.get_path().transformed(marker.get_transform() + place)
