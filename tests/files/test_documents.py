"""Workbooks, JSON, GeoJSON and DataFrames."""

import datetime
import io
import json
import math
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from file_helpers import SAMPLES, read, read_with_warnings, refusal, workbook

ROWS = [["name", "x", "y"], ["A", 1.5, 2], ["B", 3, 4]]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
RECORDS = FRAME.to_dict("records")
SOURCES = {
    **{orient: FRAME.to_json(orient=orient) for orient in ("records", "columns", "index", "split", "table")},
    "lines": FRAME.to_json(orient="records", lines=True),
    "rows": json.dumps(ROWS),
    "lists": json.dumps(FRAME.to_dict("list")),
    "wrapped": json.dumps({"count": 2, "result": {"sites": RECORDS}}),
    "pairs by name": '{"A": [1.5, 2], "B": [3, 4]}',
    "records by name": '{"A": {"x": 1.5, "y": 2}, "B": {"x": 3, "y": 4}}',
    "nested": '[{"name": "A", "position": {"x": 1.5, "y": 2}}, {"name": "B", "position": {"x": 3, "y": 4}}]',
    "mixed case": '[{"name": "A", "x": "1,5", "y": 2}, {"Name": "B", "X": 3, "Y ": 4}]',
    "python": RECORDS,
    "frame": FRAME,
    "indexed frame": FRAME.set_index("name"),
    "nullable frame": FRAME.convert_dtypes(),
    "text frame": FRAME.astype(str),
    "workbook": workbook(Sites=ROWS),
    "titled workbook": workbook(Sites=[["Survey"], [], *([None, *row] for row in ROWS)]),
    "workbook with notes": workbook(Notes=[["Read me"], ["by", "us"]], Sites=ROWS, Empty=[]),
}


@pytest.mark.parametrize("source", SOURCES)
def test_each_shape_gives_the_same_places(source):
    scenario = read(SOURCES[source], "upload")
    assert (scenario.tasks.tolist(), scenario.task_names) == ([[1.5, 2], [3, 4]], ("A", "B"))


def test_arrays_are_positions():
    points = np.array([[1.5, 2], [3, 4], [5, 6]])
    assert read(pd.DataFrame(points[:2])).tasks.tolist() == points[:2].tolist()
    assert read(points).tasks.tolist() == read(pd.DataFrame(points)).tasks.tolist() == points.tolist()


def test_json_keys_that_were_not_used_are_named():
    assert "'depot'" in read_with_warnings({"depot": [0, 0], "sites": RECORDS})[1][0]


def test_several_sheets():
    book = workbook(North=ROWS, South=[["x", "y"], [7, 8]])
    assert "'North', 'South'" in refusal(book)
    assert read(book, sheet="south").tasks.tolist() == read(book, sheet=2).tasks.tolist() == [[7, 8]]
    assert "no sheet 'West'" in refusal(book, sheet="West")
    robots = [["name", "x", "y", "speed"], ["R", 9, 9, 2]]
    listed = {"tasks": RECORDS, "robots": [dict(zip(*robots, strict=True))]}
    for both in (workbook(Robots=robots, Tasks=ROWS), json.dumps(listed)):
        scenario = read(both)
        assert (scenario.num_tasks, scenario.robots.tolist(), scenario.speeds.tolist()) == (2, [[9, 9]], [2])


def edited(book, old, new):
    source, buffer = zipfile.ZipFile(io.BytesIO(book)), io.BytesIO()
    assert any(re.search(old, source.read(name)) for name in source.namelist())
    with zipfile.ZipFile(buffer, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(old, new, source.read(name)))
    return buffer.getvalue()


def test_a_formula_counts_by_its_stored_value_and_never_as_a_blank_row():
    book = workbook(Sites=[["x", "y"], [1, 2], ["=A2+5", "=A2+5"]])
    assert "row 3" in refusal(book)
    assert "formula" in refusal(book)
    assert read(edited(book, rb"<v />|<v></v>", b"<v>6</v>")).tasks.tolist() == [[1, 2], [6, 6]]


def test_a_row_of_errors_is_not_a_blank_row():
    assert "row 3: x is '#N/A'" in refusal(workbook(Sites=[["x", "y"], [1, 2], ["#N/A", "#N/A"]]))


def test_a_strict_open_xml_workbook_loads():
    book = workbook(Sites=ROWS)
    for old, new in [
        (b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"),
        (
            b"schemas.openxmlformats.org/officeDocument/2006/relationships",
            b"purl.oclc.org/ooxml/officeDocument/relationships",
        ),
    ]:
        book = edited(book, old, new)
    assert b"purl.oclc.org" in zipfile.ZipFile(io.BytesIO(book)).read("xl/_rels/workbook.xml.rels")
    assert read(book).tasks.tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize("claim", [b"A1:B2", b"A1:XFD1048576"])
def test_the_size_that_a_sheet_claims_is_not_trusted(claim):
    assert read(edited(workbook(Sites=ROWS), b"A1:C3", claim)).num_tasks == 2


def collection(*geometries, **members):
    features = [{"type": "Feature", "properties": None, "geometry": geometry} for geometry in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


def crs(code):
    return {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}


def test_geojson_gives_names_kinds_and_speeds():
    scenario, warned = read_with_warnings(SAMPLES / "harbour.geojson")
    assert scenario.tasks.tolist() == [[151.2093, -33.8712], [151.2871, -33.8005]]
    assert (scenario.task_names, scenario.robot_names) == (("Mast", "Café pier"), ("Launch",))
    assert (scenario.metric, scenario.speeds.tolist(), warned) == ("great_circle", [4.5], [])


def test_every_kind_of_point_counts_and_properties_do_not_move_it():
    many = {"type": "MultiPoint", "coordinates": [[3, 4], [5, 6]]}
    mixed = {"type": "GeometryCollection", "geometries": [point(7, 8)]}
    assert read(collection(point(1, 2, 99), many, mixed)).tasks.tolist() == [[1, 2], [3, 4], [5, 6], [7, 8]]
    feature = {
        "type": "Feature",
        "properties": {"Latitude": 9, "lon": 9, "x": 9, "y": 9},
        "geometry": point(1, 2),
    }
    assert read(feature).tasks.tolist() == read(point(1, 2)).tasks.tolist() == [[1, 2]]


def test_coordinate_systems():
    utm = read(collection(point(500_000, 5_400_000), crs=crs(32632)))
    assert (utm.metric, utm.unit) == ("euclidean", "m")
    x, y = 6_378_137 * math.radians(10), 6_378_137 * math.log(math.tan(math.radians(45 + 60 / 2)))
    esri = {"spatialReference": {"wkid": 102100}, "features": [{"geometry": {"x": x, "y": y}}]}
    for scenario in (read(collection(point(x, y), crs=crs(3857))), read(esri)):
        assert scenario.on_globe
        np.testing.assert_allclose(scenario.tasks, [[10, 60]])


@pytest.mark.parametrize(
    ("source", "parts"),
    [
        (collection(point(1, 2), None), ["feature 2", "no geometry"]),
        (collection(point(1, 2), {"type": "Polygon", "coordinates": []}), ["feature 2", "'Polygon'"]),
        (collection(point(1)), ["feature 1", "[longitude, latitude]"]),
        (collection(point(-33, 151)), ["feature 1", "swapped"]),
        (collection(point(500_000, 5_400_000)), ["must be in degrees"]),
        (collection(point(1, 2), crs=crs(2263)), ["2263", "WGS 84"]),
        ('[{"x": 1, "y": 2}, {"x": null, "y": null}]', ["record 2", "empty"]),
        ('[{"x": 1, "y": 2}, 7]', ["record 2", "object"]),
        ('[{"x": true, "y": 2}]', ["record 1", "not a number"]),
        ('[{"x": 1, "y": 2, "x": 3}]', ["'x' comes twice"]),
        ('[{"x": 1, "y": 2, "X": 3}]', ["More than one column"]),
        ('[{"x": 1,\n "y": }]', ["line 2", "not valid JSON"]),
        ('{"x": [1, 2], "y": [3]}', ["different lengths"]),
        ('{"tasks": [[1, 2]], "robots": [[0, 0]], "speed": [2]}', ["Did you mean 'speeds'"]),
        (pd.DataFrame({"x": [1, np.nan], "y": [2, np.nan]}), ["DataFrame, row 1", "NaN"]),
        (workbook(Sites=[["x", "y"], [datetime.date(2024, 5, 1), 2]]), ["row 2", "date"]),
        (workbook(Sites=ROWS)[:900], ["damaged"]),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_refusals(source, parts):
    message = refusal(source)
    assert [part for part in parts if part not in message] == []
