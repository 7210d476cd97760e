"""A user's file in, and links that download the plan."""

import base64
import os
import tempfile
import warnings
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import numpy as np
import traitlets
from IPython.display import HTML

from scakit import files
from scakit.errors import InputError, InputWarning, brief, whole_number
from scakit.files.export import SUFFIXES as WRITTEN
from scakit.files.limits import MAX_BYTES
from scakit.problem import Plan, Scenario
from scakit.problem.display import counted, number
from scakit.views import assets
from scakit.views.plots.canvas import Still
from scakit.views.plots.plans import plot_scenario
from scakit.views.scene import maps
from scakit.views.widgets.base import View, row, sized, warning_banner
from scakit.views.widgets.distributed import paragraph
from scakit.views.widgets.parts import LiveMap


class FilePicker(anywidget.AnyWidget):
    """Like ipywidgets' FileUpload, but the file comes in pieces: a server drops a message above 10 MiB.

    `value` holds the latest file as {"name", "size", "content"}. One of over `most` bytes has no content.
    """

    _esm = assets.script("upload")
    accept = traitlets.Unicode().tag(sync=True)
    description = traitlets.Unicode().tag(sync=True)
    most = traitlets.Int().tag(sync=True)
    value = traitlets.Tuple()

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self._received = bytearray()
        self.on_msg(self._receive)

    def _receive(self, _: object, piece: dict[str, Any], buffers: list[memoryview]) -> None:
        self._received[piece["offset"] :] = b"".join(buffers)
        if piece["last"]:
            content, self._received = bytes(self._received), bytearray()
            self.value = ()  # so that the same file counts as a change
            self.value = ({"name": piece["name"], "size": piece["size"], "content": content},)
        self.send({"received": piece["offset"]})


class Upload(View):
    """A button that reads a user's file into `scenario`. Until then, that is the one given.

    The options are those of `load`, and apply to every file.
    """

    def __init__(self, scenario: Scenario, **options: Any) -> None:
        super().__init__()
        self._options = options
        self._file = FilePicker(accept=",".join(files.SUFFIXES), description="Upload sites", most=MAX_BYTES)
        self._speeds = ipywidgets.Text(
            description="Speeds",
            placeholder="one for each robot: 20, 20, 10",
            continuous_update=False,
            **sized(290),
        )
        self._robots = ipywidgets.Text(
            description="Robots", placeholder="as in the file", continuous_update=False, **sized(170)
        )
        self._about, self._warnings = ipywidgets.HTML(), ipywidgets.HTML()
        self._map = LiveMap(Scenario([], [(0, 0)]), height=380)
        self.arrange(row(self._file, self._robots, self._speeds), self._about, self._warnings, self._map)
        self.watch(self._read, self._file, self._speeds, self._robots)
        self._show(
            scenario, "To plan your own mission, upload a table, a map file, a matrix or a TSPLIB file."
        )

    def still(self) -> Still:
        figure = Still(9.4, 4.8)
        plot_scenario(self.scenario, figure.add_subplot())
        return figure

    def _read(self) -> None:
        if not self._file.value:
            return  # the boxes wait for a file
        upload, robots = self._file.value[-1], self._robots.value.strip()
        if upload["size"] > MAX_BYTES:
            raise InputError(
                f"{upload['name']} has {upload['size'] / 1e6:,.0f} MB, "
                f"and the limit is {MAX_BYTES / 1e6:,.0f} MB."
            )
        given = {"robots": _count(robots) if robots else None, "speeds": self._speeds.value.strip() or None}
        options = self._options | {name: value for name, value in given.items() if value is not None}
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
            scenario = files.load_bytes(bytes(upload["content"]), upload["name"], **options)
        warned = [str(each.message) for each in caught if issubclass(each.category, InputWarning)]
        self._show(scenario, f"Read {upload['name']}. Now run the cells below this one again.", warned)

    def _show(self, scenario: Scenario, advice: str, warned: Sequence[str] = ()) -> None:
        fits = scenario.num_tasks <= maps.MAX_LIVE_TASKS and scenario.num_robots <= maps.MAX_LIVE_ROBOTS
        if fits:
            self._map.show(scenario)
        self.scenario, self._map.layout.display = scenario, None if fits else "none"
        speeds = ", ".join(number(speed) for speed in np.unique(scenario.speeds)[::-1][:8])
        sizes = f"{counted(scenario.num_tasks, 'task')} and {counted(scenario.num_robots, 'robot')}"
        about = f"{sizes}, at speed {speeds} {scenario.speed_unit}".strip()
        self._about.value = paragraph(advice, f"{about}.")
        # A saved scenario has notes from the time when it was first read.
        older = [f"{note}." for note in scenario.notes if not any(note in text for text in warned)]
        self._warnings.value = warning_banner([*warned, *older])


def _count(text: str) -> int:
    return whole_number("Robots", int(text) if text.isdecimal() and len(text) < 10 else text, 1)


def download_links(plan: Plan) -> HTML:
    """Links that save the plan in each format that suits it. They hold the files, so work in a report too."""
    if not isinstance(plan, Plan):
        raise InputError(f"download_links takes a plan or a result, not {brief(plan)}.")
    links = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        for suffix in WRITTEN:
            try:
                files.save(plan, Path(folder, f"plan{suffix}"))
            except InputError as refusal:
                if plan.scenario.on_globe or plan.scenario.crs:  # on a plane, nobody misses GPX or a mission
                    warnings.warn(str(refusal), InputWarning, stacklevel=1)
        for path in sorted(Path(folder).iterdir(), key=lambda path: (path.suffix, path.name)):
            name, data = escape(path.name), base64.b64encode(path.read_bytes()).decode()
            links.append(
                f'<a download="{name}" href="data:application/octet-stream;base64,{data}">{name}</a>'
            )
    notes = dict.fromkeys(
        str(each.message).replace(folder + os.sep, "") for each in caught if each.category is InputWarning
    )
    lines = [f"Download {' · '.join(links)}", *map(escape, notes)]
    return HTML("".join(f'<p class="tex2jax_ignore mathjax_ignore">{line}</p>' for line in lines))
