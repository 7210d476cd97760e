"""A user's own distances."""

import json

import numpy as np
import pandas as pd
import pytest
from file_helpers import SAMPLES, opened, read, read_with_warnings, refusal, workbook
from scipy.spatial.distance import cdist

import scakit as sk

COSTS = [[0, 1.5, 2], [3, 0, 4], [5, 6, 0]]
FRAME = pd.DataFrame(COSTS, index=list("ABC"), columns=list("ABC"))
PAIRS = FRAME.stack().rename_axis(["Origin", "Destination"]).rename("distance")
NAMED = {
    "labelled": FRAME.to_csv(),
    "corner": FRAME.to_csv(index_label="from/to"),
    "title": "Roads, 2024\n\n" + FRAME.to_csv(),
    "decimal commas": FRAME.to_csv(sep=";", decimal=","),
    "no corner": FRAME.to_csv(index_label=False),
    "printed": FRAME.to_string(),
    "rows in another order": FRAME.iloc[::-1].to_csv(),
    "column labels": FRAME.to_csv(index=False),
    "row labels": FRAME.to_csv(header=False),
    "odd diagonal": ",A,B,C\nA,-,1.5,2\nB,3,inf,4\nC,5,6,",
    "pairs": PAIRS.to_csv(),
    "frame": FRAME,
    "frame of pairs": PAIRS.reset_index(),
    "nested json": FRAME.to_json(orient="index"),
    "workbook": workbook(Roads=[["Roads"], [None, None, *"ABC"], *([None, *r] for r in FRAME.itertuples())]),
}
UNNAMED = {
    "bare": FRAME.to_csv(header=False, index=False),
    "spaces": "9999 1.5 2\n3 9999 4\n5 6 9999",
    "size first": "3\n0 1.5 2\n3 0 4\n5 6 0",
    "numbered": pd.DataFrame(COSTS).to_csv(),
    "numbered columns": pd.DataFrame(COSTS).to_csv(index=False),
    "json": json.dumps({"durations": COSTS}),
    "array": np.array(COSTS),
    "numbered frame": pd.DataFrame(COSTS),
}


@pytest.mark.parametrize("form", NAMED | UNNAMED)
def test_each_form_is_priced_in_the_direction_driven(form):
    scenario, warned = read_with_warnings((NAMED | UNNAMED)[form], closed=True)
    assert scenario.matrix[:3, :3].tolist() == COSTS
    assert sk.price(scenario, [[0, 1, 2]]).cost == 1.5 + 4 + 5
    assert sk.price(scenario, [[0, 2, 1]]).cost == 2 + 6 + 3
    assert form in UNNAMED or scenario.task_names == ("A", "B", "C")
    assert warned == [warned[0]] and "laid out from the matrix" in warned[0]


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C\nA,0,1,2\nB,,0,3\nC,,,0",
        ",A,B,C\nA,0\nB,1,0\nC,2,3,0",
        "0\n1 0\n2 3 0",
        "A,0\nB,1,0\nC,2,3,0",
        "from,to,km\nA,B,1\nA,C,2\nB,C,3",
    ],
)
def test_half_a_matrix_is_mirrored_aloud(text):
    scenario = read(text)
    assert scenario.matrix[:3, :3].tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
    assert "both directions" in scenario.notes[0]


def test_costs_on_the_diagonal_are_left_out_aloud():
    assert "diagonal" in read_with_warnings(",A,B\nA,5,1\nB,2,5")[1][0]


def test_places_may_be_called_x_and_y():
    assert read(",x,y,z\nx,0,1,2\ny,1,0,3\nz,2,3,0").matrix is not None
    assert read("name,x,y\nx,1,2\ny,3,4").tasks.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (",A,B,C\nA,0,1,2\nB,3,0,-4\nC,5,6,0", ["line 3", "from 'B' to 'C'", "negative"]),
        (",A,B,C\nA,0,1,2\nB,3,0,4\nC,,6,0", ["line 4", "from 'C' to 'A'", "missing"]),
        (",A,B,C\nA,0,inf,2\nB,3,0,4\nC,5,6,0", ["line 2", "from 'A' to 'B'", "not finite"]),
        ("0,1,2\n3,0,nan\n5,6,0", ["line 2", "from '2' to '3'", "NaN"]),
        (",A,B,C\nA,0,1,2\nB,3,0,4", ["'C' has no row"]),
        (",A,B,C\nA,0,1,2\nB,3,0,4\nD,5,6,0", ["line 4", "'D' has no column"]),
        (",A,B,C\nA,0,1,2\nB,3,0,4\nB,5,6,0", ["line 4", "comes twice"]),
        (",A,B,C\nA,0,1,5,2\nB,3,0,4\nC,5,6,0", ["line 2", "not square"]),
        ("from,to,time\nA,B,1\nB,A,1\nA,C,2", ["from 'B' to 'C'", "missing"]),
        ("from,to,time\nA,B,1\nA,B,2", ["line 3", "twice"]),
    ],
)
def test_a_bad_entry_is_named_by_its_pair(text, parts):
    message = refusal(text)
    assert [part for part in parts if part not in message] == []


def test_a_matrix_beside_a_table_is_matched_by_name_or_else_by_order():
    sites = "kind,name,x,y\ntask,c,0,0\nrobot,A,1,0\ntask,B,2,0"
    scenario = read(sites, matrix=FRAME)
    assert sk.price(scenario, [[0, 1]]).cost == 2 + 6
    assert scenario.tasks.tolist() == [[0, 0], [2, 0]]
    assert sk.price(read(sites, matrix=COSTS), [[0, 1]]).cost == 3 + 2
    assert sk.price(read("kind,name\ntask,C\nrobot,A\ntask,B", matrix=FRAME), [[0, 1]]).cost == 2 + 6
    assert "no row for 'D'" in refusal(sites.replace("B", "D"), matrix=FRAME)
    assert "2 rows, but there are 3 places" in refusal(sites, matrix=[[0, 1], [1, 0]])


def test_robots_start_at_named_places():
    path = SAMPLES / "minutes.csv"
    scenario = read(path, robots=opened("name,speed\nFarm,2"))
    assert (scenario.task_names, scenario.unit) == (("Depot", "Mühle", "Old quay"), "min")
    assert sk.price(scenario, [[1, 0, 2]]).cost == (11 + 14 + 7) / 2
    assert read(path, robots=["Farm", "Farm"]).num_tasks == 4
    assert "one of its places" in refusal(path, robots=[[0, 0]])
    assert "holds times" in refusal(path, speeds="3 km/h")


@pytest.mark.parametrize("size", [3, 30, 450])
def test_the_layout_recovers_a_flat_map(size):
    points = np.random.default_rng(size).random((size, 2))
    laid_out = read(cdist(points, points)).tasks
    np.testing.assert_allclose(cdist(laid_out, laid_out), cdist(points, points), atol=1e-8)


@pytest.mark.parametrize("algorithm", ["sw2", "occsa"])
def test_searches_end_on_an_asymmetric_matrix(algorithm):
    costs = np.random.default_rng(0).integers(0, 50, (12, 12)) * (1 - np.eye(12))
    result = sk.solve(read(costs, robots=2), algorithm, polish=True)
    for plan in (result, result.polished):
        assert plan.cost == sum(costs[[0, *route[:-1]], route].sum() for route in plan.routes if route)
