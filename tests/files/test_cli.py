"""The command, as a user meets it."""

import json
import math
import os
import signal
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest
from click.testing import CliRunner
from file_helpers import SAMPLES
from PIL import Image

import scakit as sk
from scakit.cli import main

SITES = SAMPLES / "sites.csv"


def run(*arguments, **options):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)


def test_a_readable_plan_names_every_task_and_says_what_was_assumed():
    done = run("solve", SAMPLES / "spreadsheet_export.csv", "--algorithm", "exact")
    assert done.exit_code == 0
    assert "3 tasks, cost 7.5 m" in done.stdout
    assert "Bäckerei > Mühle > Tor" in done.stdout
    assert "one robot starts at the first point" in done.stderr


def test_json_and_files_agree(tmp_path):
    outputs = ["--out", tmp_path / "p.json", "--out", tmp_path / "p.csv", "--plot", tmp_path / "map.png"]
    done = run("solve", SITES, "--max-steps", 50, "--seed", 4, "--closed", "--polish", "--json", *outputs)
    printed, saved = json.loads(done.stdout), sk.load_result(tmp_path / "p.json")
    assert saved == sk.solve(sk.load(SITES, closed=True), seed=4, max_steps=50, polish=True)
    assert (printed["cost"], printed["routes"]) == (saved.cost, list(map(list, saved.routes)))
    assert len((tmp_path / "p.csv").read_text(encoding="utf-8").splitlines()) == 5
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_reading_options_and_switches_arrive():
    options = "--column x=E --column y=N --encoding cp1251 --decimal , --speeds 2,4 --greedy --as-printed"
    done = run("solve", "-", "--algorithm", "sw2", "--json", *options.split(), input="E;N\n0;0\n1.000;0")
    printed = json.loads(done.stdout)
    assert (printed["cost"], printed["options"]) == (250, {"as_printed": True, "greedy": True})


def test_berlin52_beats_the_greedy_auctions(outside_data):
    path = outside_data / "minmax" / "berlin52.tsp"
    options = "--robots 3 --objective minmax --closed --unrounded --algorithm sw2 --json"
    printed = json.loads(run("solve", path, *options.split()).stdout)
    rows = [line.split() for line in path.read_text().splitlines() if line[:1].isdigit()]
    depot, *points = ((float(x), float(y)) for _, x, y in rows)
    tours = [[depot, *(points[task] for task in route), depot] for route in printed["routes"]]
    assert sorted(task for route in printed["routes"] for task in route) == list(range(51))
    assert printed["cost"] == pytest.approx(max(sum(math.dist(*leg) for leg in pairwise(t)) for t in tours))
    assert printed["cost"] < printed["initial_cost"]


@pytest.mark.parametrize(
    ("arguments", "part"),
    [
        (["solve", "absent.csv"], "no such file"),
        (["solve", SAMPLES / "lat_lon_swapped.csv"], "lat_lon_swapped.csv, line 2"),
        (["solve", SAMPLES / "harbour.csv", "--algorithm", "sw22"], "Did you mean 'sw2'"),
        (["solve", SAMPLES / "harbour.csv", "--time-limit", "-1"], "time_limit"),
        (["solve", SITES, "--algorithm", "pa", "--greedy"], "greedy"),
        (["solve", SITES, "--robots", "0"], "at least 1"),
        (["solve", SITES, "--seed", "x"], "--seed"),
        (["solve", SITES, "--robot", "2"], "--robots"),
        (["solve", SITES, "--out", "plan.pdf"], ".geojson"),
        (["solve", SITES, "--out", SITES], "overwrite the input"),
        (["solve", SITES, "--out", SITES / "plan.csv"], "Cannot write"),
        (["solve", SITES, "--plot", "map.doc"], ".png"),
        (["solve"], "FILE"),
        (["report"], "--list"),
        (["slove"], "slove"),
    ],
)
def test_bad_input_exits_2_with_one_message(arguments, part):
    done = run(*arguments)
    assert (done.exit_code, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert part in done.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "a.csv --robots=~/fleet.csv --out=~/fleet.csv",
        "a.csv --robots=~/fleet.csv --out=fleet.csv",
        "~/a.csv --out=a.csv",
        "a.csv --out=~/a.csv",
        "a.csv --out=link.csv",
        "link.csv --out=a.csv",
        "a.csv --out=hard.csv",
        "a.csv --out=here/a.csv",
        "a.csv --matrix=~/matrix.csv --out=matrix.csv",
        "a.csv --terrain=~/site.yaml --plot=~/site.png",  # the image that the map names
        "a.csv --algorithm=~/mine.py:f --out=code.csv",
    ],
)
def test_no_spelling_or_link_lets_an_output_overwrite_an_input(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    Path("a.csv").write_text("name,x,y\na,1.5,1.5\nb,2.5,2.5")
    Path("fleet.csv").write_text("name,x,y,speed\nr,0.5,0.5,2")
    Path("matrix.csv").write_text("0,1\n1,0")
    Path("site.yaml").write_text("image: site.png\nresolution: 1\norigin: [0, 0, 0]")
    Image.new("L", (4, 4), 255).save("site.png")
    Path("mine.py").write_text("f = None")
    for link, target in {"link.csv": "a.csv", "code.csv": "mine.py", "here": "."}.items():
        Path(link).symlink_to(target)
    Path("hard.csv").hardlink_to("a.csv")
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    done = run("solve", *arguments.split())
    assert (done.exit_code, "would overwrite the input" in done.stderr) == (2, True), done.stderr
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


@pytest.mark.slow
def test_the_file_behind_standard_input_is_an_input_too(tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_bytes(SITES.read_bytes())
    with sites.open() as file:
        command = [sys.executable, "-m", "scakit", "solve", "-", "--out", sites]
        done = subprocess.run(command, stdin=file, capture_output=True, check=False)
    assert (done.returncode, sites.read_bytes()) == (2, SITES.read_bytes())


def test_a_name_cannot_command_the_terminal():
    done = run("solve", "-", "--algorithm", "pa", input="name,x,y\n\x1b[2Jgone,1,2", color=True)
    assert "\\x1b[2Jgone" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "folder", "rest"),
    [
        ([], "scakit-lab", []),
        (["--port", "9"], "scakit-lab", ["--port", "9"]),
        (["d", "--x=1"], "d", ["--x=1"]),
    ],
)
def test_lab_passes_options_on(monkeypatch, arguments, folder, rest):
    calls = []
    monkeypatch.setattr("scakit.lab.open_lab", lambda *given: calls.append(given) or 3)
    assert run("lab", *arguments).exit_code == 3
    assert [(str(where), options) for where, options in calls] == [(folder, rest)]


@pytest.mark.slow
def test_solve_leaves_the_slow_libraries_alone():
    command = [sys.executable, "-X", "importtime", "-m", "scakit", "solve", SITES, "--max-steps", "10"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numba" in imported
    assert not imported & {"pandas", "matplotlib", "networkx", "openpyxl", "IPython"}


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
@pytest.mark.parametrize("algorithm", ["reauction", "sw2"])
def test_ctrl_c_is_clean_and_reauction_keeps_its_best(tmp_path, algorithm):
    sk.save(sk.Scenario.random(200, 4), tmp_path / "s.json")
    options = f"--algorithm {algorithm} --max-steps 1000000000 --time-limit 100 --json".split()
    with subprocess.Popen(
        [sys.executable, "-m", "scakit", "solve", tmp_path / "s.json", *options],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        seen = b""
        while b"%|" not in seen and process.poll() is None:  # until the progress bar shows
            seen += process.stderr.read1()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, b"Traceback" in err, b"Interrupted" in err) == (130, False, True)
    assert json.loads(out)["stopped"] == "interrupted" if algorithm == "reauction" else out == b""
