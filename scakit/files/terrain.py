"""Terrain from a file: a MovingAI grid, a ROS map, or a GraphML graph."""

import dataclasses
import io
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from scakit.errors import InputError, brief, one_of, positive, real_number
from scakit.files.writing import as_path
from scakit.problem import Grid, Terrain
from scakit.problem.limits import MAX_CELLS
from scakit.problem.terrain.graphs import roads_from

MAX_BYTES = 100_000_000  # networkx needs some twenty times a GraphML file's size in memory
MAX_YAML_BYTES = 100_000
FREE, BLOCKED = b".GS", b"@OTW"  # ground and swamp; out of bounds, trees and water
IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF")  # Pillow counts PGM as PPM


def load_terrain(path: str | os.PathLike[str]) -> Terrain:
    """Read the ground that robots drive on, for `Scenario(terrain=...)`.

    Parameters
    ----------
    path
        A MovingAI grid (.map), whose positions are (column, row). Or the YAML file of a ROS map, whose
        positions are metres in the map's frame. Or a GraphML graph whose nodes have x and y, as OSMnx saves.

    Examples
    --------
    >>> from scakit.bundled import data_folder
    >>> load_terrain(data_folder() / "warehouse.map").free.shape
    (36, 60)

    References
    ----------
    N. Sturtevant, "Benchmarks for grid-based pathfinding", IEEE Transactions on Computational Intelligence
    and AI in Games 4(2), 2012.
    """
    file = as_path(path)
    try:
        content = _read(file).removeprefix(b"\xef\xbb\xbf").lstrip()
        if re.match(rb"(type|height|width)[ \t]", content, re.IGNORECASE) or file.suffix.lower() == ".map":
            terrain: Terrain = _moving_ai(content)
        elif content.startswith(b"<") or file.suffix.lower() == ".graphml":
            terrain = _graphml(content)
        elif file.suffix.lower() in (".yaml", ".yml") or re.search(rb"(?m)^image:", content[:MAX_YAML_BYTES]):
            terrain = _ros_map(content, file.parent)
        else:
            raise InputError(
                "A terrain is a MovingAI .map, a GraphML graph, or a ROS map's .yaml (not its image)."
            )
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    return dataclasses.replace(terrain, name=file.stem)  # type: ignore[type-var]


def _read(file: Path) -> bytes:
    if not os.path.isfile(file):
        raise InputError(f"There is no file {str(file)!r}.")
    try:
        if (size := file.stat().st_size) > MAX_BYTES:
            raise InputError(f"{size:,} bytes are more than the limit of {MAX_BYTES:,} for a terrain.")
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {str(file)!r}: {error}.") from None


def _check_size(width: int, height: int) -> None:
    if width * height > MAX_CELLS:
        raise InputError(f"A grid of {width:,} by {height:,} cells is more than the limit of {MAX_CELLS:,}.")


def _moving_ai(content: bytes) -> Grid:
    header, *body = re.split(rb"(?im)^map[ \t]*\r?$", content, maxsplit=1)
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


def _ros_map(content: bytes, folder: Path) -> Grid:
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
    x, y, yaw, *_ = (number("origin", value) for value in [*about["origin"], "0"])
    resolution = positive("resolution", number("resolution", about["resolution"]))
    mode = one_of("mode", text("mode", about.get("mode", "trinary")).lower(), ("trinary", "scale", "raw"))
    negate = one_of("negate", text("negate", about.get("negate", "0")).lower(), ("0", "1", "false", "true"))
    free_below = number("free_thresh", about.get("free_thresh", "0.196"), 0, 1)
    occupied_above = number("occupied_thresh", about.get("occupied_thresh", "0.65"), 0, 1)

    sums, opaque = _pixels(folder / text("image", about["image"]))
    shade = np.arange(3 * 255 + 1) / 3  # for each sum of red, green and blue
    occupancy = shade / 255 if negate in ("1", "true") else 1 - shade / 255
    if mode == "raw":  # the shade is the occupancy in percent, and above 100 it is unknown
        occupancy, opaque = np.round(shade) / 100, np.True_
    free = ((occupancy <= free_below) & (occupancy < occupied_above))[sums] & opaque
    return Grid(free[::-1], resolution, (x, y), yaw, y_down=False)


def _pixels(file: Path) -> tuple[np.ndarray, Any]:
    """Red plus green plus blue for each pixel, and whether it is opaque."""
    from PIL import Image

    content = _read(file)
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


def _graphml(content: bytes) -> Terrain:
    import networkx as nx
    from defusedxml import DefusedXmlException, ElementTree

    try:
        for _, element in ElementTree.iterparse(io.BytesIO(content)):  # networkx would expand entities
            element.clear()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of ports and untyped keys, which do no harm
            graph = nx.read_graphml(io.BytesIO(content), edge_key_type=str, force_multigraph=True)
    except DefusedXmlException:
        raise InputError("The XML declares entities, which a graph has no need of.") from None
    except (SyntaxError, nx.NetworkXError, LookupError, ValueError, TypeError, RecursionError) as error:
        raise InputError(f"This is not a GraphML graph that can be read: {error}.") from None
    return roads_from(graph)
