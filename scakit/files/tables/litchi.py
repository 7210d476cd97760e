"""The CSV of the drone app Litchi, whose stays and altitude modes are number codes."""

import dataclasses
import re

import numpy as np

from scakit.files.source import Reading
from scakit.files.tables.columns import Column, measures
from scakit.files.tables.headers import Title, title_of
from scakit.files.tables.numerals import Numerals
from scakit.files.tables.table import text_of

_NO_ACTION, _STAY = -1, 0  # types of action; the parameter of a stay is in milliseconds
_ALTITUDE_MODES = {"0": "start", "1": "ground"}
_ACTION = re.compile(r"action(type|param)\d+")
_ZERO_FRACTION = re.compile(r"[.,]0+$")  # pandas and spreadsheets may write the code 1 as 1.0


def action_columns(titles: list[Title]) -> dict[str, int]:
    """The columns actiontype1, actionparam1, actiontype2, ... Other tables have none."""
    found = {title.key: i for i, title in enumerate(titles) if _ACTION.fullmatch(title.key)}
    return found if {"actiontype1", "actionparam1"} <= found.keys() else {}


def decode(columns: dict[str, Column], numerals: Numerals, reading: Reading) -> None:
    """Turn the stays into a column of service times, and the altitude modes into words."""
    first = columns["actiontype1"]
    stays, has_others = np.zeros(len(first.cells)), False
    for key in [key for key in columns if key.startswith("actiontype")]:
        types = _numbers(columns[key], _NO_ACTION, numerals, reading)
        has_others |= not np.isin(types, (_NO_ACTION, _STAY)).all()
        if parameters := columns.get(key.replace("type", "param")):
            stays += np.where(types == _STAY, _numbers(parameters, 0, numerals, reading), 0)
    if has_others:
        reading.note("Of Litchi's actions only the stays were read. Left out: those of the camera, and turns")
    if stays.any() and ("service" in columns or "service" in reading.columns):
        reading.note("Litchi's stays were left out, since the service times are given another way")
    elif stays.any():
        columns["service"] = dataclasses.replace(first, title=title_of("stay (s)"), cells=list(stays / 1000))
    if modes := columns.get("height_reference"):
        codes = [_ZERO_FRACTION.sub("", text_of(cell)) for cell in modes.cells]
        modes.cells = [_ALTITUDE_MODES.get(code, code) for code in codes]
    else:  # older files have no such column
        columns["height_reference"] = dataclasses.replace(first, cells=["start"] * len(stays))


def _numbers(column: Column, default: int, numerals: Numerals, reading: Reading) -> np.ndarray:
    filled = dataclasses.replace(column, cells=[cell if text_of(cell) else default for cell in column.cells])
    return measures(filled, numerals, reading)[0]
