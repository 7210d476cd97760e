"""What `scakit report` makes of its arguments, before anything runs."""

import math
import shlex
import shutil
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace

import pytest
from report_tools import write_notebook

from scakit import InputError
from scakit.reports import batch, catalogue, page, run_reports
from scakit.reports.batch import plan_runs
from scakit.reports.notebooks import find, read
from scakit.reports.record import make_record

CELL = """\
%matplotlib inline
greedy = True  # accept improvements only
num_tasks: int = 10
rate = 1.5
label = "a # b"  # ½ of it
# which ones
algorithms = [
    "sw2",
]
sizes = (1, 2)
rates = [1, 0.5]
files = []
options = {}
anything = None
derived = 2 * num_tasks
seed = 0
output = "here"
"""


@pytest.fixture(autouse=True)
def notebook(in_an_empty_folder):
    write_notebook("trial.ipynb", CELL)
    Path("fleet.csv").write_text("x,y\n0,0\n")


def planned(*parameters, yaml=None, names=("trial.ipynb",)):
    if yaml is not None:
        Path("sets.yaml").write_bytes(yaml if isinstance(yaml, bytes) else yaml.encode())
    runs = plan_runs(names, parameters, None if yaml is None else "sets.yaml", Path("out"))
    return {run.name: run.parameters for run in runs}


VALUES = [
    ("greedy", "false", False),
    ("greedy", "No", False),
    ("greedy", "1", True),
    ("num_tasks", "1e3", 1000),
    ("num_tasks", "010", 10),
    ("num_tasks", "-3", -3),
    ("num_tasks", "2.5", 2.5),
    ("num_tasks", "9007199254740993", 9007199254740993),
    ("num_tasks", "fleet.csv", "fleet.csv"),
    ("rate", "1e-3", 0.001),
    ("rate", "2", 2.0),
    ("rate", ".inf", math.inf),
    ("rate", "null", None),
    ("label", "007", "007"),
    ("label", "no", "no"),
    ("label", "2026-01-02", "2026-01-02"),
    ("label", "it's $HOME, ü", "it's $HOME, ü"),
    ("algorithms", "sw2,gibbs", ["sw2", "gibbs"]),
    ("algorithms", "[sw2, 'no', 1]", ["sw2", "no", "1"]),
    ("algorithms", "sw2", ["sw2"]),
    ("algorithms", "[]", []),
    ("algorithms", "sw2,mine.py:move", ["sw2", "mine.py:move"]),
    ("algorithms", "[sw2, {algorithm: sw2, beta: 1.01}]", ["sw2", {"algorithm": "sw2", "beta": 1.01}]),
    ("sizes", "(10, 2e1)", [10, 20]),
    ("rates", "[1e-3, 2]", [0.001, 2.0]),
    ("files", "fleet.csv", ["fleet.csv"]),
    ("options", "{greedy: false, rate: 1e-3, name: '1'}", {"greedy": False, "rate": 0.001, "name": "1"}),
    ("anything", "false", False),
    ("anything", "1e-3", 0.001),
    ("anything", "[1, [2.5, no]]", [1, [2.5, "no"]]),
    ("anything", "20,10,1", "20,10,1"),
    ("anything", '"12"', "12"),
    ("anything", "None", None),
    ("derived", "7", 7),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "text", "expected"), VALUES)
def test_a_value_has_one_type_on_the_command_line_in_yaml_and_in_the_repeat_command(name, text, expected):
    wanted = repr({"trial": {name: expected}})
    assert repr(planned((name, text))) == wanted
    assert repr(planned(yaml=f"{name}: {text}")) == wanted
    command = shlex.split(make_record(find("trial.ipynb"), {name: expected}, Path("out"))["command"])
    assert command[:5] + command[6:] == ["scakit", "report", "trial.ipynb", "-p", name, "--out", "out"]
    assert repr(planned((name, command[5]))) == wanted


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ([("num_task", "3")], "Unknown parameter 'num_task'. Did you mean 'num_tasks'"),
        ([("greedy", "maybe")], "greedy takes true or false, not 'maybe'"),
        ([("num_tasks", "many")], "num_tasks takes a number"),
        ([("num_tasks", "true")], "num_tasks takes a number"),
        ([("rate", "nan")], "rate takes a number"),
        ([("rate", "[1, 2]")], "rate takes a number"),
        ([("sizes", "1,two")], "each item is a number"),
        ([("sizes", "[1, 2")], "brackets"),
        ([("options", "3")], "a mapping"),
        ([("seed", "1"), ("seed", "2")], "seed is given twice"),
        ([("output", "x")], "--out"),
    ],
)
def test_bad_parameters_are_refused_before_anything_is_written(parameters, message):
    with pytest.raises(InputError, match=message):
        run_reports(["trial.ipynb"], parameters, out="out")
    assert not Path("out").exists()


def test_yaml_gives_numbered_or_labelled_sets_and_the_command_line_wins():
    assert planned(("seed", "9"), yaml="- {seed: 1, rate: 1}\n- {}") == {
        "trial-1": {"rate": 1.0, "seed": 9},
        "trial-2": {"seed": 9},
    }
    assert planned(yaml="small: &small {num_tasks: 5, seed: 1}\nlarge: {<<: *small, num_tasks: 50}") == {
        "trial-small": {"num_tasks": 5, "seed": 1},
        "trial-large": {"num_tasks": 50, "seed": 1},
    }
    assert planned(yaml="\ufeffalgorithms:\r\n  - sw1\r\n".encode("utf-16-le")) == {
        "trial": {"algorithms": ["sw1"]}
    }


LAUGHS = "anything:\n- &a0 [1, 1]\n" + "".join(f"- &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("- seed: 1\n- sede: 2", "sets.yaml, line 2: Unknown parameter 'sede'. Did you mean 'seed'"),
        ("seed: 1\nrate: fast", "line 2: Parameter rate takes a number"),
        ("label: [a]", "label takes text"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is given twice"),
        ("seed: [1\nrate: 2", "line 2: while parsing"),
        ("- seed: 1\n- 2", "line 2: expected parameters"),
        ("seed: 1\n---\nseed: 2", "line 2: expected a single document"),
        ("../up: {seed: 1}", "line 1: the label '../up' goes into file names"),
        ("a: {seed: 1}\nA: {seed: 2}", "Two reports"),
        ("# nothing", "holds no parameters"),
        (b"seed: \xff\x00", "not YAML text"),
        ("anything: &a [*a]", "nested 20 deep"),
        pytest.param(LAUGHS, "100,000 values", id="aliases"),
        pytest.param("seed: " + "[" * 600, "nested too deeply", id="deep"),
        pytest.param("#" * 1_000_001, "over the limit", id="long"),
    ],
)
def test_bad_yaml_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        planned(yaml=text)


def test_a_parameter_goes_to_the_notebooks_that_take_it():
    write_notebook("other.ipynb", "seed = 0")
    runs = planned(("seed", "1"), ("rate", "2"), names=["trial.ipynb", "other.ipynb"])
    assert runs == {"trial": {"rate": 2.0, "seed": 1}, "other": {"seed": 1}}


@pytest.mark.parametrize(
    "content", ["", "[]", "{}", '{"nbformat": 4}', '{"nbformat": 9}', '{"nbformat": "x"}']
)
def test_a_file_that_is_no_notebook_is_refused(content):
    Path("bad.ipynb").write_text(content)
    with pytest.raises(InputError, match=r"bad\.ipynb is not a"):
        find("bad.ipynb")


def test_bundled_notebooks_go_by_name():
    assert catalogue()[0][0] == "quickstart"
    assert find("quickstart").path == find("00_quickstart").path
    with pytest.raises(InputError, match="Did you mean 'quickstart'"):
        find("quikstart")
    with pytest.raises(InputError, match=r"Cannot read missing\.ipynb"):
        find("missing.ipynb")


def test_the_record_explains_parameters_and_hashes_files_and_folders():
    Path("maps").mkdir()
    Path("maps/a.tsp").write_text("A")
    given = {"files": ["fleet.csv"], "label": "maps", "seed": 4}
    record = make_record(find("trial.ipynb"), given, Path("out"))
    listing = f"{sha256(b'A').hexdigest()}  a.tsp\n"
    assert record["sha256"]["inputs"] == {
        "fleet.csv": sha256(Path("fleet.csv").read_bytes()).hexdigest(),
        "maps": sha256(listing.encode()).hexdigest(),
    }
    assert record["sha256"]["notebook"] == sha256(Path("trial.ipynb").read_bytes()).hexdigest()
    assert record["seeds"] == {"seed": "4"}
    rows = {row["name"]: (row["value"], row["given"], row["help"]) for row in record["parameters"]}
    assert rows["label"] == ("'maps'", True, "½ of it")
    assert rows["algorithms"] == ("['sw2']", False, "which ones")
    assert rows["derived"] == ("2 * num_tasks", False, "")


def test_the_record_hashes_the_file_of_a_users_algorithm():
    Path("mine.py").write_text("pass")
    for algorithms in (["mine.py:move"], [{"algorithm": "mine.py:move", "greedy": True}]):
        record = make_record(find("trial.ipynb"), {"algorithms": algorithms}, Path("out"))
        assert record["sha256"]["inputs"] == {"mine.py": sha256(b"pass").hexdigest()}


def test_on_windows_the_repeat_command_has_windows_quotes(monkeypatch):
    notebook, given = find("trial.ipynb"), {"label": "C:\\a & b\\", "algorithms": ["sw2", "it's"]}
    monkeypatch.setattr("scakit.reports.record.sys", SimpleNamespace(platform="win32"))
    command = make_record(notebook, given, Path("out"))["command"]
    assert ' -p label "C:\\a & b\\\\" ' in command
    assert command.endswith(""" -p algorithms "[""sw2"", ""it's""]" --out out""")


@pytest.mark.parametrize("old", ["05_fleets", "06_race", "07_distributed", "08_mission"])
def test_a_lesson_still_goes_by_its_released_number(old):
    assert (find(old).name, find(old).path) == (old, find(old[3:]).path)


def test_a_record_of_version_1_still_makes_its_page_and_may_be_replaced():
    sample = Path(shutil.copy(Path(__file__).with_name("record-1.json"), "released.ipynb"))
    executed = read(sample)
    record, now = executed.metadata.scakit.record, make_record(find("trial.ipynb"), {}, Path("out"))
    assert record["version"] == now["version"] == 1
    assert set(record) == {*now, "seconds"} and set(record["sha256"]) == set(now["sha256"])
    html = page.report(executed, find(str(sample)), record)
    assert record["command"] in html and record["sha256"]["inputs"]["sites.txt"] in html
    assert not batch._is_users_notebook(sample)


def test_a_users_notebook_or_input_is_never_overwritten():
    Path("edited").mkdir()
    write_notebook("edited/trial.ipynb", "mine = 1")
    Path("edited/in").mkdir()
    Path("edited/in/trial.csv").write_text("x,y")
    for out, parameters in [(".", []), ("edited", []), ("edited/in", [("files", "edited/in/trial.csv")])]:
        with pytest.raises(InputError, match="would overwrite your"):
            run_reports(["trial.ipynb"], parameters, out=out)
    with pytest.raises(InputError, match="Cannot"):
        run_reports(["trial.ipynb"], out="fleet.csv/out")


@pytest.mark.parametrize(
    "name",
    ["trial.csv", "trial.failed.csv", "trial.csv.previous", "trial.effort.csv", "trial.files/table-1-a.csv"],
)
def test_an_input_is_safe_from_every_file_of_a_report_by_any_spelling(name, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    mine = Path("out", name)
    mine.parent.mkdir(parents=True)
    mine.write_text("files: []")
    Path("link.csv").symlink_to(mine)
    Path("folder").symlink_to("out")
    for given, out in [
        (f"~/out/{name}", "out"),
        (str(mine), "~/out"),
        ("link.csv", "out"),
        (str(mine), "folder"),
    ]:
        with pytest.raises(InputError, match="would overwrite your"):
            run_reports(["trial.ipynb"], [("files", given)], out=out)
    with pytest.raises(InputError, match="would overwrite your"):
        run_reports(["trial.ipynb"], parameter_file=mine, out="out")
