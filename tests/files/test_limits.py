"""Huge, deep and damaged files give an InputError, and take little memory first."""

import gzip
import io
import json
import os
import random
import subprocess
import sys
import tracemalloc
import zipfile
from contextlib import suppress

import pytest
from file_helpers import FIELD, SAMPLES, read, refusal, workbook

import scakit as sk
from scakit.files import limits

ROUNDS = int(os.environ.get("SCAKIT_FUZZ_ROUNDS", 150))


def zip_bomb():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 40_000_000)
    return buffer.getvalue()


def packed(files, method=zipfile.ZIP_DEFLATED, stated_size=None):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
            archive.getinfo(name).file_size = stated_size or len(content)
    return buffer.getvalue()


def with_sheet_data(cells, **more_files):
    source = zipfile.ZipFile(io.BytesIO(workbook(Sites=[["x", "y"]])))
    files = {n: source.read(n).replace(b"</sheetData>", cells + b"</sheetData>") for n in source.namelist()}
    return packed(files | {f"xl/{name}.xml": content for name, content in more_files.items()})


def with_sparse_sheets():
    far = b'<c r="ALL9000"><v>1</v></c>'
    return with_sheet_data(b"", **{f"worksheets/sheet{i}": far for i in range(2, 9)})


def with_repeated_text():
    shared = b"<sst><si><t>" + b"a" * 32_000 + b"</t></si></sst>"
    return with_sheet_data(b'<row><c t="s"><v>0</v></c></row>' * 13_000, sharedStrings=shared)


def placemark(coordinates, name="", points=1):
    point = f"<Point><coordinates>{coordinates}</coordinates></Point>"
    return f"<kml><Placemark><name>{name}</name>{point * points}</Placemark></kml>"


PLAN = '{"fileType": "Plan", "mission": {"items": ['


def many_profiles():
    vehicles = [{"id": i, "start_index": 0, "profile": f"p{i}"} for i in range(900)]
    matrices = {vehicle["profile"]: {"durations": [[0]]} for vehicle in vehicles}
    return json.dumps({"vehicles": vehicles, "jobs": [{"location_index": 0}] * 5000, "matrices": matrices})


WIDE_ROW = b"".join(b"<c><v>%d</v></c>" % (i % 97) for i in range(10_000))
FEATURE = b'{"type":"Feature","geometry":{"type":"Point","coordinates":[1,2]}},'
EXPLICIT = "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 1"
HOSTILE = {
    "claimed nodes": (lambda: "DIMENSION: 99999999999\nNODE_COORD_SECTION\n1 0 0", "limit of 201,000"),
    "claimed matrix": (lambda: f"DIMENSION: 100000\n{EXPLICIT}", "limit of 6,000"),
    "claimed entries": (lambda: f"DIMENSION: 6000\n{EXPLICIT}", "but there are 2"),
    "wide header": (lambda: ",".join(map(str, ["", *range(7000)])) + "\n0,0\n1,1\n2,1", "limit of 6,000"),
    "wide header alone": (lambda: ",".join(map(str, ["", *range(6000)])) + "\n0,0\n1,1\n2,1", "3 rows"),
    "deep json": (lambda: "[" * 100_000, "nested deeper"),
    "long integer": (lambda: '[{"x": ' + "9" * 9000 + ', "y": 1}]', "not finite"),
    "sparse records": (lambda: json.dumps([{f"k{i}": 1} for i in range(8000)]), "limit of 50,000,000"),
    "long line": (lambda: "x,y\n" + "1," * 600_000, "line 2"),
    "blank lines": (lambda: "x,y" + "\n" * 3_000_000, "limit of 2,000,000"),
    "far cell": (lambda: with_sheet_data(b'<row><c r="XFD999999"><v>1</v></c></row>'), "10,000,000"),
    "far row": (lambda: with_sheet_data(b'<row r="999999">' + WIDE_ROW + b"</row>"), "10,000,000"),
    "many waypoints": (lambda: "<gpx>" + "<wpt/>" * 210_000, "limit of 201,000"),
    "many points": (lambda: "<kml>" + "<Point/>" * 210_000, "limit of 201,000"),
    "many jobs": (lambda: '{"vehicles":[],"jobs":[' + '{"location":[1,2]},' * 210_000, "limit of 203,000"),
    "many profiles": (many_profiles, "limit of 72,000,000"),
    "deep xml": (lambda: "<kml>" + "<a>" * 100_000, "64 levels"),
    "many placemarks": (lambda: "<kml>" + "<Placemark/>" * 210_000, "limit of 203,000"),
    "repeated name": (lambda: placemark("7,46", "a" * 200_000, 1000), "limit of 100,000,000"),
    "long comment": (lambda: "<kml><!--" + "a" * 4_000_000, "limit of 1,000,000 bytes"),
    "many names": (lambda: "<gpx><wpt/>" + "".join(f"<a{i}/>" for i in range(30_000)), "limit of 10,000"),
    "many commands": (lambda: PLAN + '{"command":16},' * 210_000, "limit of 203,000"),
    "many corners": (lambda: PLAN + "[1,2]," * 1_100_000, "limit of 1,000,000"),
    "empty cells": (lambda: with_sheet_data(b"<row>" + b"<c/>" * 20_000 + b"</row>"), "16,384"),
    "many sheets": (lambda: packed({"xl/workbook.xml": "<sheet />" * 201}), "limit of 200"),
    "sparse sheets": (with_sparse_sheets, "limit of 50,000,000"),
    "repeated text": (with_repeated_text, "more text"),
    "many files": (lambda: packed({"a.kml": b"PK\1\2" * 50_001}, zipfile.ZIP_STORED), "limit of 50,000"),
    "understated kmz": (lambda: packed({"doc.kml": b" " * 40_000_000}, stated_size=900), "damaged"),
    "understated xlsx": (lambda: packed({"xl/workbook.xml": b" " * 40_000_000}, stated_size=900), "damaged"),
    "bzip2": (lambda: packed({"doc.kml": b" " * 1000}, zipfile.ZIP_BZIP2, 900), "bzip2"),
    "zip bomb": (zip_bomb, "unpacks"),
    "gzip bomb": (lambda: gzip.compress(b" " * 40_000_000), "unpacks"),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", HOSTILE)
def test_refused_without_taking_the_memory(case):
    make, part = HOSTILE[case]
    content = make()
    read(workbook(Warm=[["x", "y"], [1, 2]]))  # so that imports are not counted
    tracemalloc.start()
    try:
        message, peak = refusal(content), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert part in message
    assert peak < 30_000_000


CAPPED = """
import resource, sys, psutil, python_calamine, scakit as sk
load = sk.load
cap = psutil.Process().memory_info().vms + 60_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
for path in sys.argv[1:]:
    try:
        load(path)
    except sk.InputError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_millions_of_cells_or_features_are_refused_under_a_memory_cap(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(with_sheet_data(b"<row>" + WIDE_ROW * 200 + b"</row>"))
    (tmp_path / "b.geojson").write_bytes(b'{"type":"FeatureCollection","features":[' + FEATURE * 900_000)
    command = [sys.executable, "-c", CAPPED, tmp_path / "a.xlsx", tmp_path / "b.geojson"]
    cells, features = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert ("more cells" in cells, "more features" in features) == (True, True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="caps the processor time")
def test_long_runs_of_one_thing_do_not_take_time_that_grows_with_their_square(tmp_path):
    """At the square, each of these would take hours."""
    texts = (b"c " * 10**6, b"row " * 10**6, b't="e"' * 10**6)
    cells = [b'<c t="str"><v>' + text + b"</v></c>" for text in texts]
    cells.append(b"<c><f>1</f>" + b" " * 2 * 10**6 + b"<v>1</v></c>")
    contents = [with_sheet_data(b"<row>" + cell + b"</row>") for cell in cells]
    contents.append(placemark("7" + " " * 2 * 10**6 + "46").encode())
    for number, content in enumerate(contents):
        (tmp_path / str(number)).write_bytes(content)
    command = [sys.executable, "-c", CAPPED.replace("60_000_000", "300_000_000"), *tmp_path.iterdir()]
    refusals = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(refusals) == len(contents)


def test_a_huge_file_is_refused_by_its_size(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    assert "limit of 400 MB" in refusal(tmp_path / "big.csv")


@pytest.mark.slow
def test_the_limit_on_tasks_is_exact():
    assert read({"tasks": [[1, 2]] * 200_000, "robots": [[0, 0]]}).num_tasks == 200_000
    assert "limit of 200,000" in refusal("x,y\n" + "1,2\n" * 200_001)


def test_the_manual_states_the_limits_that_the_code_has():
    from scakit.problem import limits as sizes

    page = (SAMPLES.parents[2] / "docs" / "formats.md").read_text(encoding="utf-8").split("## Limits")[1]
    for row in [
        f"Tasks | {sizes.MAX_TASKS:,} |",
        f"Robots | {sizes.MAX_ROBOTS:,} |",
        f"included | {sizes.MAX_MATRIX_POINTS:,} |",
        f"| {limits.MAX_BYTES // 10**6} MB",
        f"{limits.MAX_LINES:,} lines; {limits.MAX_LINE_LENGTH:,} characters",
        f"{limits.MAX_JSON_VALUES:,} values, {limits.MAX_NESTING} levels, and {limits.MAX_CELLS:,}",
        f"{limits.MAX_SHEETS} sheets, each spanning {limits.MAX_SHEET_CELLS:,} cells",
        f"{limits.MAX_FEATURES:,} features",
        f"{limits.MAX_XML_ELEMENTS:,} elements",
        f"{limits.MAX_XML_TAGS:,} tags with {limits.MAX_XML_NAMES:,} different names",
        f"{limits.MAX_XML_TAG_LENGTH:,} bytes",
        f"{limits.MAX_REPEATED_TEXT:,} characters",
        f"{limits.MAX_FEATURES:,} commands, and {limits.MAX_PLAN_LISTS:,}",
        f"{limits.MAX_ARCHIVE_FILES:,} files",
    ]:
        assert row in page


PIECES = [
    *b',;\t"\n -.#[]{}:\\\0\xff0e',
    b"nan",
    b"1e308",
    b"-1",
    b"9" * 30,
    b"null",
    b"[]",
    b"{}",
    b"\xc2\xb0",
    b"EOF",
]
VALUES = [
    None,
    True,
    -1,
    0,
    2.5,
    1e308,
    10**30,
    "",
    "x",
    "\ud800",
    [],
    {},
    [[]],
    [None],
    [{}],
    [[1, 2]],
    {"x": 1},
]


def mutated(data, rng):
    for _ in range(rng.randint(1, 3)):
        at, piece = rng.randrange(len(data) + 1), rng.choice(PIECES)
        piece = bytes([piece]) if isinstance(piece, int) else piece
        lines = data.split(b"\n")
        data = rng.choice(
            [
                data[:at] + piece + data[at + rng.randint(0, 6) :],
                data[:at] + piece + data[at:],
                data[:at] + data[at + rng.randint(1, 30) :],
                data[:at],
                b"\n".join(rng.choices(lines, k=len(lines))),
                data.replace(data[at : at + 1], piece)[:5000],
            ]
        )
    return data


def with_one_value_changed(value, rng):
    if not isinstance(value, dict | list) or not value or rng.random() < 0.15:
        return rng.choice(VALUES)
    value = value.copy()
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.1:
        del value[key]
    else:
        value[key] = with_one_value_changed(value[key], rng)
    return value


def outcomes(contents, name, **options):
    """How many loaded. Any error but InputError, and any warning but InputWarning, fails the test."""
    loaded = 0
    for content in contents:
        try:
            loaded += isinstance(read(content, name, **options), sk.Scenario)
        except sk.InputError:
            pass
        except Exception as error:
            error.add_note(repr(content))
            raise
    return loaded


MISSIONS = "mission.plan mission.waypoints waypoints.gpx placemarks.kml vroom_problem.json qneat3_od.csv"
SOUND = {path.name: path for path in SAMPLES.iterdir() if path.name != "cases.json"}
SOUND |= {
    name: FIELD / name
    for name in [
        *MISSIONS.split(),
        "fenced.plan",
        "litchi.csv",
        "clamped.kml",
        "constraint_columns.csv",
        "hemisphere_columns.csv",
    ]
}


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(SOUND))
def test_mutated_bytes(name):
    rng, data = random.Random(name), SOUND[name].read_bytes()
    assert 0 < outcomes((mutated(data, rng) for _ in range(ROUNDS)), name) < ROUNDS


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(name for name in SOUND if name.endswith(("json", ".plan"))))
def test_mutated_json_values(name):
    rng, document = random.Random(name), json.loads(SOUND[name].read_bytes())
    contents = [json.dumps(with_one_value_changed(document, rng)) for _ in range(ROUNDS)]
    assert 0 < outcomes(contents, name) < ROUNDS
    for content in contents:
        with suppress(sk.InputError):
            assert isinstance(sk.load_result(io.StringIO(content)), sk.Plan)


def test_mutated_workbooks():
    rng = random.Random(0)
    source = zipfile.ZipFile(io.BytesIO(workbook(Sites=[["name", "x", "y"], ["A", 1, 2], ["B", 3, 4]])))

    def damaged():
        buffer, victim = io.BytesIO(), rng.choice([*source.namelist(), *["xl/worksheets/sheet1.xml"] * 8])
        with zipfile.ZipFile(buffer, "w") as archive:
            for name in source.namelist():
                archive.writestr(
                    name, mutated(source.read(name), rng) if name == victim else source.read(name)
                )
        return buffer.getvalue()

    assert 0 < outcomes((damaged() for _ in range(ROUNDS // 2)), "f.xlsx") < ROUNDS // 2
