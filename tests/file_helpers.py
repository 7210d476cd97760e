"""Shorthands for the tests of reading and writing files."""

import io
import warnings
from pathlib import Path

import pytest
from openpyxl import Workbook

import scakit as sk
from scakit import files

SAMPLES = Path(__file__).parent / "files" / "samples"
FIELD = SAMPLES.parent / "field"  # small files as loggers, routing engines and ground stations write them


def read_with_warnings(content, name="f.csv", **options):
    """The scenario and its warnings, but for the usual one about a default robot."""
    content = content.encode() if isinstance(content, str) else content
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", sk.InputWarning)
        if isinstance(content, bytes):
            scenario = files.load_bytes(content, name, **options)
        else:
            scenario = sk.load(content, **options)
    return scenario, [str(w.message) for w in caught if "No robots were given" not in str(w.message)]


def read(content, name="f.csv", **options):
    return read_with_warnings(content, name, **options)[0]


def refusal(content, name="f.csv", **options):
    with pytest.raises(sk.InputError) as caught:
        read(content, name, **options)
    return str(caught.value)


def save(thing, path, **options):
    """What saving warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sk.save(thing, path, **options)
    return " ".join(str(warning.message) for warning in caught).replace(str(path), path.name)


def opened(text):
    """A second file, such as one of robots."""
    return io.BytesIO(text.encode())


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def in_order(scenario):
    """The cost of one robot that visits the tasks as they are listed."""
    return sk.price(scenario, [range(scenario.num_tasks)]).cost


def least(content, name="f.csv", **options):
    """The optimum, and all that was warned of."""
    scenario, warned = read_with_warnings(content, name, **options)
    return sk.solve(scenario, "exact").cost, " ".join(warned)
