"""Grids from files: MovingAI's maps, and ROS's."""

import io
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from scakit.errors import InputError, brief, one_of, positive, real_number
from scakit.files.inputs import note_input
from scakit.problem import Grid
from scakit.problem.limits import MAX_CELLS, MAX_NODES
from scakit.problem.terrain.graphs import Note

MAX_BYTES = 100_000_000  # networkx needs some twenty times a GraphML file's size in memory
MAX_YAML_BYTES = 100_000
FREE, BLOCKED = b".GSE", b"@OTW"  # ground, swamp and a warehouse's stations; out of bounds, trees and water
UNKNOWN_GREY = 205  # the shade in which ROS saves the cells that it has not seen
UNKNOWN_THRESHOLD = 0.196  # the highest usual free_thresh under which that shade is not free
IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF")  # Pillow counts PGM as PPM


def bytes_of(file: Path) -> bytes:
    """A terrain's file, or the image that it names."""
    if not os.path.isfile(file):
        raise InputError(f"There is no file {str(file)!r}.")
    try:
        if (size := file.stat().st_size) > MAX_BYTES:
            raise InputError(f"{size:,} bytes are more than the limit of {MAX_BYTES:,} for a terrain.")
        return note_input(file).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {str(file)!r}: {error}.") from None


def _check_size(width: int, height: int) -> None:
    if width * height > MAX_CELLS:
        raise InputError(f"A grid of {width:,} by {height:,} cells is more than the limit of {MAX_CELLS:,}.")


def read_moving_ai(content: bytes) -> Grid:
    content = content.replace(b"\r", b"\n")  # any line ends will do, since blank lines are skipped
    header, *body = re.split(rb"(?im)^map[ \t]*$", content, maxsplit=1)
    sizes = dict(re.findall(rb"(?m)^(height|width)[ \t]+(\d{1,12})\s*$", header.lower()))
    if not body or len(sizes) < 2:
        raise InputError(
            "A MovingAI grid begins with the lines 'type octile', 'height H', 'width W' and 'map'."
        )
    width, height = int(sizes[b"width"]), int(sizes[b"height"])
    _check_size(width, height)
    rows = body[0].split(maxsplit=height)
    if len(rows) != height:
        raise InputError(
            f"The height is {height:,}, but there are {'more' if len(rows) > height else len(rows)} rows."
        )
    for index, row in enumerate(rows):
        if len(row) != width:
            raise InputError(f"The width is {width:,}, but row {index} has {len(row):,} cells.")
        if strange := row.translate(None, FREE + BLOCKED):
            raise InputError(
                f"Row {index} holds {chr(strange[0])!r}. A free cell is one of {FREE.decode()!r}, "
                f"and a blocked one of {BLOCKED.decode()!r}."
            )
    cells = np.frombuffer(b"".join(rows), np.uint8).reshape(height, width)
    return Grid(np.isin(np.arange(256), list(FREE))[cells])


def read_ros_map(content: bytes, folder: Path, note: Note) -> Grid:
    """As nav2's map server reads it. Only what that calls free is free."""
    import yaml

    try:  # as text, since YAML 1.1 would take 5e-2 for text and ROS does not
        about: Any = yaml.load(content, yaml.BaseLoader) if len(content) <= MAX_YAML_BYTES else None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"This is not valid YAML: {' '.join(str(error).split())}") from None
    needed = ("image", "resolution", "origin")
    if missing := [key for key in needed if not isinstance(about, dict) or key not in about]:
        raise InputError(f"A ROS map needs {', '.join(needed)}; this has no {missing[0]}.")

    def text(key: str, value: Any) -> str:
        if not isinstance(value, str):
            raise InputError(f"{key} must be a single value.")
        return value

    def number(key: str, value: Any, *bounds: float) -> float:
        try:
            value = float(text(key, value))
        except ValueError:
            value = text(key, value)
        return real_number(key, value, *bounds)

    if not isinstance(about["origin"], list) or len(about["origin"]) not in (2, 3):
        raise InputError("origin must be [x, y, yaw].")
    origin = [*about["origin"], "0"][:3]
    if text("origin", origin[2]).lower().lstrip("+-.") == "nan":  # as some versions of map_saver write it
        note("The origin's yaw is not a number, so 0 was assumed")
        origin[2] = "0"
    x, y, yaw = (number("origin", value) for value in origin)
    resolution = positive("resolution", number("resolution", about["resolution"]))
    mode = one_of("mode", text("mode", about.get("mode", "trinary")).lower(), ("trinary", "scale", "raw"))
    negate = one_of("negate", text("negate", about.get("negate", "0")).lower(), ("0", "1", "false", "true"))
    free_below = number("free_thresh", about.get("free_thresh", str(UNKNOWN_THRESHOLD)), 0, 1)
    occupied_above = number("occupied_thresh", about.get("occupied_thresh", "0.65"), 0, 1)

    sums, opaque = _pixels(folder / text("image", about["image"]))
    shade = np.arange(3 * 255 + 1) / 3  # for each sum of red, green and blue
    occupancy = shade / 255 if negate in ("1", "true") else 1 - shade / 255
    if mode == "raw":  # the shade is the occupancy in percent, and above 100 it is unknown
        occupancy, opaque = np.round(shade) / 100, np.True_
    free = ((occupancy <= free_below) & (occupancy < occupied_above))[sums] & opaque
    unknown = free & (sums == 3 * UNKNOWN_GREY)
    if unknown.any() and np.count_nonzero(free) > MAX_NODES:
        raise InputError(
            f"There are {np.count_nonzero(free):,} free cells, and the limit is {MAX_NODES:,}. With "
            f"free_thresh: {free_below:g}, they include {np.count_nonzero(unknown):,} in the grey that means "
            f"unknown. Set free_thresh: {UNKNOWN_THRESHOLD} to leave those out."
        )
    unseen = unknown[::-1] if unknown.any() else None
    return Grid(free[::-1], resolution, (x, y), yaw, y_down=False, unit="m", unknown=unseen)


def _pixels(file: Path) -> tuple[np.ndarray, Any]:
    """Red plus green plus blue for each pixel, and whether it is opaque."""
    from PIL import Image

    content = bytes_of(file)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our own limit is lower
            image = Image.open(io.BytesIO(content), formats=IMAGE_FORMATS)
        _check_size(*image.size)
        if image.mode.startswith("I"):  # 16 bits, which Pillow would clip and not scale
            return np.round(np.asarray(image).clip(0, 65535) * np.float32(3 / 257)).astype(np.uint16), True
        colours = np.asarray(image.convert("RGBA"))
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        reason = (
            "it is no PGM, PNG or other common image"
            if isinstance(error, Image.UnidentifiedImageError)
            else error
        )
        raise InputError(f"Cannot read the image {brief(file.name)}: {reason}.") from None
    return colours[..., :3].sum(axis=2, dtype=np.uint16), colours[..., 3] == 255
