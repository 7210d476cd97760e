"""Magnets: one lattice redrawn spin by spin, beside one recoloured cluster by cluster."""

from collections import deque
from typing import Any

import ipywidgets
import numpy as np
import traitlets
from matplotlib.collections import LineCollection
from matplotlib.colors import hsv_to_rgb, to_rgb
from scipy.optimize import linear_sum_assignment

from scakit import lattice
from scakit.errors import one_of, positive, real_number, whole_number
from scakit.problem.display import counted
from scakit.views import assets, style
from scakit.views.plots.canvas import Still, title
from scakit.views.scene import curves
from scakit.views.scene.playback import to_json
from scakit.views.widgets.base import View, button, row, sized, switch
from scakit.views.widgets.parts import Part

PHASES = ("spins", "bonds", "clusters", "flip")
SIZES = (8, 16, 32, 64, 128)
TITLES = ("Single spins (heat bath)", "Clusters (Swendsen-Wang)")
REMEMBERED = 200  # sweeps in the chart
MAX_COLOURS = 6
SPIN_COLOURS = ("#17456b", "#ffd27a")

# A picture holds an index into the palette for each site: its colour, that colour paled, or a cluster's tint.
_COLOURS = np.array([to_rgb(name) for name in (*SPIN_COLOURS, *style.COLOURS[2:MAX_COLOURS])])
_TINTS = np.arange(256 - 2 * MAX_COLOURS)
_HSV = np.column_stack([_TINTS * 0.618 % 1, 0.25 + 0.15 * (_TINTS % 3), 0.97 - 0.05 * (_TINTS % 4)])
PALETTE = (255 * np.vstack([_COLOURS, 0.6 + 0.4 * _COLOURS, hsv_to_rgb(_HSV)])).astype(np.uint8)
RIGHT, DOWN, REJECTED = 1, 2, 4  # the bits of a site's marks


class Lattices(Part):
    """The two pictures and their chart. It asks for each frame with {"go": "sweep" | "phase"}."""

    _esm = assets.script("magnets")
    _css = assets.stylesheet() + assets.stylesheet("magnets")
    palette = traitlets.Bytes(PALETTE.tobytes()).tag(sync=True)
    frame = traitlets.Dict().tag(sync=True)  # "sites": both pictures and the marks; "about": JSON text


class Magnets(View):
    """Run the heat bath and Swendsen-Wang side by side, or take one cluster sweep phase by phase.

    Parameters
    ----------
    size
        Sites along a side, at most 256.
    temperature
        By default the critical one.
    colours
        2 for the Ising model, and up to 6 for a Potts model.
    p
        A bond probability of your own, with which some flips are rejected.
    start
        "random" or "ordered".
    sweeps
        How many to make before the first picture.

    Attributes
    ----------
    single, clustered
        The two `lattice.Lattice` objects.
    sweeps, phase
        How many sweeps each has finished, and which of "spins", "bonds", "clusters" and "flip" is on show.

    Examples
    --------
    >>> magnets = Magnets(16)
    >>> magnets.sweep(10)
    >>> magnets.next_phase()
    >>> magnets.sweeps, magnets.phase
    (10, 'bonds')
    """

    phase: str
    _drawn: np.ndarray  # the colour in which each of the right side's colours is drawn

    def __init__(
        self,
        size: int = 128,
        temperature: float | None = None,
        *,
        colours: int = 2,
        p: float | None = None,
        start: str = "random",
        sweeps: int = 0,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self._colours, self._seed = (
            whole_number("colours", colours, 2, MAX_COLOURS),
            whole_number("seed", seed),
        )
        self._start, size = one_of("start", start, ("random", "ordered")), whole_number("size", size, 2, 256)
        critical = lattice.critical_temperature(colours)
        temperature = critical if temperature is None else positive("temperature", temperature)
        self._temperature = ipywidgets.FloatSlider(
            temperature,
            min=min(0.5, temperature),
            max=max(4.0, temperature),
            step=0.01,
            description="Temperature",
            **sized(260, grow=True),
        )
        sizes = [(f"{n} × {n}", n) for n in sorted({*SIZES, size})]
        self._size = ipywidgets.Dropdown(options=sizes, value=size, description="Size", **sized(140))
        self._own = switch("Choose p myself", p is not None, "In place of p = 1 − exp(−2/T)")
        self._p = ipywidgets.FloatSlider(
            0 if p is None else real_number("p", p, 0, 0.99),
            max=0.99,
            step=0.01,
            description="Bond chance p",
            **sized(260, grow=True),
        )
        to_critical = button("Critical", f"Set the temperature to {critical:.3f}")
        restart = button("Restart", "Begin both lattices afresh")
        self._lattices = Lattices(None)
        self._restart()
        self.single.run(temperature, sweeps=0)  # compiles now if need be, so that Play does not wait
        self.sweep(sweeps)

        self.watch(self._retune, self._temperature, self._own, self._p)
        self.watch(self._restart, self._size, restart)
        to_critical.on_click(lambda _: setattr(self._temperature, "value", critical))
        self._lattices.on_message(self.guarded(self._hear, clears=False))
        self.arrange(
            row(self._temperature, to_critical, self._size, restart), self._lattices, row(self._own, self._p)
        )

    def sweep(self, count: int = 1) -> None:
        """Finish this many more sweeps of both lattices.

        The law does not change if colours trade places. So the right side is drawn in the order of colours
        that changes it least, where a cold lattice would otherwise flash from light to dark and back.
        """
        for _ in range(whole_number("The number of sweeps", count)):
            if self.phase in ("spins", "flip"):
                self._begin_sweep()
            self._finish_sweep()
            self.phase, overlap = "spins", np.zeros((self._colours, self._colours))
            np.add.at(overlap, (self.clustered.spins, self._drawn[self._before]), 1)
            self._drawn = linear_sum_assignment(overlap, maximize=True)[1]
        self._show()

    def next_phase(self) -> None:
        """Go on to the bonds, the clusters or the flip."""
        self.phase = PHASES[PHASES.index(self.phase) % 3 + 1]
        if self.phase == "bonds":
            self._begin_sweep()
        elif self.phase == "flip":
            self._finish_sweep()
        self._show()

    def _hear(self, message: dict[str, Any]) -> None:
        self.sweep() if message["go"] == "sweep" else self.next_phase()

    def _lattice(self, start: str | np.ndarray) -> lattice.Lattice:
        self._seed += 1
        return lattice.Lattice(self._size.value, self._colours, seed=self._seed, start=start)

    def _restart(self) -> None:
        self.single = self._lattice(self._start)
        self.clustered = self._lattice(self.single.spins)
        self.sweeps, self.phase, self._drawn = 0, "spins", np.arange(self._colours)
        self._history: deque[tuple[float, ...]] = deque(maxlen=REMEMBERED)
        self._retune()

    def _retune(self) -> None:
        if self.phase in ("bonds", "clusters"):  # those were drawn with the old settings
            self.clustered = self._lattice(self._before)
        self.phase, self._proposed, self._rejected = "spins", 0, 0
        with self.quietly():
            self._p.disabled = not self._own.value
            if self._p.disabled:
                self._p.value = lattice.bond_probability(self._temperature.value)
        self._show()

    def _begin_sweep(self) -> None:
        self._before, p = self.clustered.spins, self._p.value if self._own.value else None
        self._last = self.clustered.run(self._temperature.value, "sw", 1, p)

    def _finish_sweep(self) -> None:
        runs = self.single.run(self._temperature.value, "gibbs"), self._last
        self.sweeps += 1
        self._proposed, self._rejected = self._proposed + runs[1].proposed, self._rejected + runs[1].rejected
        self._history.append((self.sweeps, *(round(float(run.magnetisations[0]), 3) for run in runs)))

    def _pictures(self) -> np.ndarray:
        """The left picture, the right one, and the marks on the right one."""
        magnet = self.clustered
        shown, marks = self._drawn[magnet.spins], np.zeros_like(magnet.spins)
        if self.phase in ("bonds", "clusters"):
            tints = 2 * MAX_COLOURS + magnet.clusters % len(_TINTS)
            shown = self._drawn[self._before] + MAX_COLOURS if self.phase == "bonds" else tints
            marks = magnet.bonds @ [RIGHT, DOWN]
        elif self.phase == "flip":
            marks = REJECTED * magnet.rejected
        return np.array([self.single.spins, shown, marks], np.uint8)

    def _says(self) -> str:
        magnet, temperature = self.clustered, self._temperature.value
        if self.phase == "bonds":
            agree = sum(int(np.sum(self._before == np.roll(self._before, 1, axis))) for axis in (0, 1))
            return (
                f"Bonds: {agree:,} edges join equal spins. Each gets a coin with p = {self._p.value:.2f}, "
                f"and {int(magnet.bonds.sum()):,} come up on."
            )
        if self.phase == "clusters":
            sizes = np.unique(magnet.clusters, return_counts=True)[1]
            return (
                f"Clusters: the bonds tie the sites into {counted(len(sizes), 'cluster')}, shown by tints. "
                f"The largest has {counted(int(sizes.max()), 'site')}."
            )
        if self.phase == "flip":
            return (
                f"Flip: each cluster draws a colour at random, and {self._last.proposed:,} draw a new one. "
                f"Rejected (×): {self._last.rejected:,}. On the left, each spin has been redrawn once."
            )
        excess = temperature / lattice.critical_temperature(self._colours) - 1
        where = "above" if excess > 0 else "below"
        if abs(excess) < 0.01:
            where = "about"
        return f"T = {temperature:.2f} is {where} the critical temperature. Both sides sample the same law."

    def _show(self) -> None:
        sweeps, *orders = np.array(self._history).reshape(-1, 3).T
        first = sweeps[0] if len(sweeps) else 0
        lines = [
            curves.series(label, sweeps, order, look, width=1.5, dash=())
            for label, order, look in zip(("Single spins", "Clusters"), orders, (None, 4), strict=True)
        ]
        extent = curves.series("", [first, first + REMEMBERED], [0, 1], width=0)  # holds the axes still
        about = {
            "size": self.single.size,
            "titles": TITLES,
            "rejected": f"{self._rejected:,} of {self._proposed:,} flips rejected",
            "sweeps": f"Sweep {self.sweeps:,}",
            "says": self._says(),
            "chart": curves.chart("Sweep", curves.panel("Magnetisation", [extent, *lines], zero=True)),
        }
        self._lattices.frame = {"sites": self._pictures().tobytes(), "about": to_json(about)}

    def still(self) -> Still:
        figure, (*pictures, marks) = Still(9, 4.9), self._pictures()
        for ax, heading, picture in zip(figure.subplots(1, 2), TITLES, pictures, strict=True):
            ax.imshow(PALETTE[picture], interpolation="nearest")
            ax.set(xticks=[], yticks=[], autoscale_on=False)
            title(ax, heading)
        for bit, way in ((RIGHT, (1, 0)), (DOWN, (0, 1))):
            sites = np.argwhere((marks & bit).T)
            ax.add_collection(LineCollection(list(np.stack([sites, sites + way], 1)), colors=style.INK))
        ax.plot(*np.nonzero((marks & REJECTED).T), "x", color=style.LEAVES, markersize=150 / len(marks))
        figure.supxlabel(f"Sweep {self.sweeps:,}. {self._says()}", fontsize=9)
        return figure
