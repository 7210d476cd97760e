"""Take a run out of the notebook: as one HTML page that needs no Python or network, or as a GIF."""

import base64
import gzip
import os
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from scakit.auctions import Result, Trace
from scakit.auctions.replay import retrace
from scakit.errors import InputError, brief, positive, whole_number
from scakit.files import atomic, write_text
from scakit.problem import Plan
from scakit.progress import progress_bar
from scakit.views import assets
from scakit.views.scene.maps import basemap, check_live
from scakit.views.scene.playback import (
    Animation,
    DriveAnimation,
    Excerpt,
    PlanAnimation,
    StepAnimation,
    to_json,
)

MAX_REPLAY_FRAMES = 20_000
MAX_REPLAY_POINTS = 6_000_000  # frames times tasks: about what a browser can hold
MAX_GIF_FRAMES = 600
PHASE_SECONDS = 2.5


def save_replay(run: Any, path: str | os.PathLike[str], *, max_frames: int = 4_000) -> Path:
    """Write a run as one offline HTML page with the stepper's controls.

    Parameters
    ----------
    run
        A Stepper, a Race, a trace, a Result or Plan, or a sequence of plans. An annealing Result is run again
        from its record to recover its steps; any other is shown being driven.
    max_frames
        A longer run keeps evenly spaced steps, new bests and uphill moves. The page says so.
    """
    path = _checked(path, ".html", ".htm")
    write_text(path, replay_html(run, max_frames=max_frames))
    return path


def replay_html(run: Any, *, max_frames: int = 4_000) -> str:
    """The page that `save_replay` writes."""
    animation = animation_of(run)
    position = run.player.position if hasattr(run, "player") else (0, 0)
    return _page(animation, whole_number("max_frames", max_frames, 2, MAX_REPLAY_FRAMES), *position)


def embedded_replay(animation: Animation, max_frames: int, index: int, phase: int) -> str:
    """A replay to stand inside another page, such as a report."""
    page = escape(_page(animation, max_frames, index, phase))
    look = "width:100%;height:600px;border:0"
    return f'<iframe title="{escape(animation.title)}" style="{look}" srcdoc="{page}"></iframe>'


def _page(animation: Animation, most: int, index: int, phase: int) -> str:
    size = max(check_live(animation.scenario).num_tasks, 1) * len(animation.frame(0)["maps"])
    size *= 1 if animation.scenario.terrain is None else 8  # for the corners of each leg
    excerpt = animation.sample(min(most, max(MAX_REPLAY_POINTS // size, 2)), index)
    kept = excerpt.kept if isinstance(excerpt, Excerpt) else range(len(animation))
    lines, kinds = [], []
    for number in _counting(len(excerpt), "replay"):
        frame = excerpt.live_frame(number)
        kinds.append(frame.pop("kinds", ()))
        lines.append(to_json(frame))
    if isinstance(animation, StepAnimation):
        _prefer_whole_villages(animation, dict(zip(kept, kinds, strict=True)))
    opening = {
        "animation": excerpt.header(),
        "basemap": basemap(animation.scenario),
        "kinds": kinds,
        "position": [kept.index(index), phase],
    }
    return Template((assets.WEB / "replay.html").read_text(encoding="utf-8")).substitute(
        title=escape(animation.title),
        note=f"{len(excerpt):,} of {len(animation):,} frames" if len(excerpt) < len(animation) else "",
        style=assets.stylesheet(),
        script=assets.script("replay"),
        packed=base64.b64encode(
            gzip.compress("\n".join([to_json(opening), *lines]).encode(), 6, mtime=0)
        ).decode(),
    )


def _prefer_whole_villages(animation: StepAnimation, kinds: dict[int, list[str]]) -> None:
    """Take the kind "village" from the steps that move only a piece of one, unless all of them do."""
    trades = [step for step in kinds if "village" in kinds[step]]
    pieces = [step for step in trades if not animation.moves_whole_villages(step)]
    if len(pieces) < len(trades):
        for step in pieces:
            kinds[step].remove("village")


def save_gif(
    run: Any,
    path: str | os.PathLike[str],
    *,
    steps: Sequence[int] | None = None,
    max_frames: int = 48,
    fps: float = 6,
    dpi: float = 96,
) -> Path:
    """Write a run as a looping GIF for slides.

    Parameters
    ----------
    run
        As for `save_replay`.
    steps
        Indices in the trace to unfold slowly, phase by phase. By default the whole run passes in
        `max_frames` frames, at `fps` a second.
    dpi
        96 gives about 1,000 pixels across.
    """
    from PIL import Image

    from scakit.views.plots.steps import frame_still

    path, animation = _checked(path, ".gif"), animation_of(run)
    seconds, dpi, last = (
        1 / positive("fps", fps),
        whole_number("dpi", dpi, 20, 300),
        len(animation.phases) - 1,
    )
    if steps is None:
        animation = animation.sample(whole_number("max_frames", max_frames, 2, MAX_GIF_FRAMES))
        shots = [(index, last) for index in range(len(animation))]
    else:
        indices = [
            whole_number("A step", step, -len(animation), len(animation) - 1) % len(animation)
            for step in np.ravel(steps)
        ]
        shots, seconds = [(index, phase) for index in indices for phase in range(last + 1)], PHASE_SECONDS
        whole_number("The number of frames", len(shots), 1, MAX_GIF_FRAMES)
    images = []
    for shot in _counting(len(shots), "GIF"):
        image = Image.fromarray(frame_still(animation, *shots[shot]).pixels(dpi)).convert("RGB")
        images.append(image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE))
    durations = [max(20, round(1000 * seconds))] * (len(images) - 1) + [round(1000 * PHASE_SECONDS)]
    with atomic(path) as temporary:
        images[0].save(
            temporary, format="GIF", save_all=True, append_images=images[1:], duration=durations, loop=0
        )
    return path


def animation_of(run: Any) -> Animation:
    if isinstance(animation := getattr(run, "animation", None), Animation):
        return animation
    if isinstance(run, Result):
        run = retrace(run) or run
    if isinstance(run, Trace):
        return StepAnimation(run) if len(run) else DriveAnimation(run.result)
    if isinstance(run, Plan):
        return DriveAnimation(run)
    plans = getattr(run, "plans", run)
    if isinstance(plans, Sequence) and plans and all(isinstance(plan, Plan) for plan in plans):
        return PlanAnimation(plans)
    raise InputError(f"Expected a Stepper, a Race, a trace, a Result or a list of plans, not {brief(run)}.")


def _checked(path: str | os.PathLike[str], *suffixes: str) -> Path:
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in suffixes:
        raise InputError(f"The file's name must end in {suffixes[0]}, not {brief(path)}.")
    return Path(path)


def _counting(count: int, label: str) -> Iterator[int]:
    with progress_bar(label, True) as report:
        for done in range(count):
            yield done
            report(done / count, np.nan)
