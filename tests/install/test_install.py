"""The kit as a user gets it: installed away from the checkout, read-only, in a venv that is not activated."""

import contextlib
import json
import math
import os
import random
import re
import secrets
import shutil
import subprocess
import sys
import time
import uuid
from itertools import pairwise
from pathlib import Path

import pytest
import requests
import websocket
from report_tools import misleading_jupyter
from requests.adapters import HTTPAdapter, Retry

import scakit as sk

CHECKOUT = Path(__file__).resolve().parents[2]
BERLIN = CHECKOUT.parent / "shared" / "data" / "minmax" / "berlin52.tsp"
PATIENCE = 600  # seconds
# File modes do not bind root until it gives up the right to override them.
IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0
AS_USER = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if IS_ROOT else []


class User:
    """Someone with a venv, an empty working folder, and another Python as their `python3` kernel."""

    def __init__(self, home):
        self.home, self.venv, self.folder = home, home / "venv", None
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "NUMBA"))
        }
        self.environment = inherited | misleading_jupyter(home / "jupyter")
        self.environment |= {"PATH": os.defpath}
        self.environment.pop("VIRTUAL_ENV", None)
        succeed(sys.executable, "-m", "venv", "--without-pip", self.venv)
        # Where uv is at hand it fetches the declared libraries quickly. pip installs whatever it did not.
        # Hard links would touch the files of the libraries under test, which a store takes for an edit.
        uv = [sys.executable, "-m", "uv", "pip", "install", "--link-mode", "copy", "--python", self.venv]
        subprocess.run([*uv, "-r", CHECKOUT / "pyproject.toml"], capture_output=True, timeout=PATIENCE)

    @contextlib.contextmanager
    def installed(self, requirement, name):
        """Install, and keep the package's folder unwritable for as long as the block lasts."""
        pip = [sys.executable, "-m", "pip", "--python", self.venv / "bin" / "python", "--quiet"]
        succeed(*pip, "install", "--no-compile", requirement)
        self.folder = self.home / name
        self.folder.mkdir()
        package = Path(self.run("python", "-B", "-c", "import scakit; print(scakit.__path__[0])").strip())
        assert package.is_relative_to(self.venv)
        paths = [package, *package.rglob("*")]
        for path in paths:
            path.chmod(0o555)
        try:
            assert self.run("python", "-c", f"import os; print(os.access('{package}', os.W_OK))") == "False\n"
            yield
        finally:
            for path in paths:
                path.chmod(0o755)
        succeed(*pip, "uninstall", "--yes", "scakit")

    def command(self, program, *arguments):
        return [*AS_USER, self.venv / "bin" / program, *arguments]

    def run(self, *arguments):
        return succeed(*self.command(*arguments), cwd=self.folder, env=self.environment)


def succeed(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def repository(folder):
    """The checkout as it is now, edits included, committed in a repository of its own."""
    folder.mkdir()
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(CHECKOUT / name, folder)
    for name in ("scakit", "notebooks", "data"):
        shutil.copytree(CHECKOUT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-m", "All"]):
        succeed(*git, *step)
    return folder


def tsplib_text():
    if BERLIN.exists():
        return BERLIN.read_text()
    draw = random.Random(52).randrange
    nodes = "".join(f"{node} {draw(1700)} {draw(1200)}\n" for node in range(1, 53))
    return (
        f"NAME: made52\nTYPE: TSP\nDIMENSION: 52\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{nodes}EOF\n"
    )


def check_solve(user):
    text = tsplib_text()
    (user.folder / "sites.tsp").write_text(text)
    rows = re.findall(r"(?m)^ *\d+ +(\S+) +(\S+) *$", text)
    depot, *tasks = [(float(x), float(y)) for x, y in rows]

    options = "--robots 3 --objective minmax --closed --unrounded --algorithm sw2 --json"
    plan = json.loads(user.run("scakit", "solve", "sites.tsp", *options.split()))
    assert sorted(task for route in plan["routes"] for task in route) == list(range(51))
    tours = [[depot, *(tasks[task] for task in route), depot] for route in plan["routes"]]
    lengths = [sum(math.dist(*leg) for leg in pairwise(tour)) for tour in tours]
    assert plan["robot_costs"] == pytest.approx(lengths, rel=1e-12)
    assert plan["cost"] == pytest.approx(max(lengths), rel=1e-12)

    scenario = sk.Scenario(tasks=tasks, robots=[depot] * 3, objective="minmax", closed=True)
    assert plan["cost"] < min(sk.solve(scenario, greedy).cost for greedy in ("pa", "lbpa", "sa", "lbsa"))


MINE = """
import scakit as sk

def reassign(plan, rng):
    owners = plan.owners.copy()
    owners[rng.integers(len(owners))] = rng.integers(plan.scenario.num_robots)
    return sk.evaluate(plan.scenario, owners), 0.0

annealer = sk.Annealer(reassign)
"""


def check_own_ideas(user):
    (user.folder / "mine.py").write_text(MINE)
    plan = json.loads(user.run("scakit", "solve", "teaching", "--algorithm", "mine.py:annealer", "--json"))
    assert (plan["algorithm"], plan["cost"] < plan["initial_cost"]) == ("annealer", True)
    program = (
        "from mine import *; from importlib.resources import files; from scakit.auctions.desk import Desk\n"
        "print(sk.check_balance(annealer, sk.example('tiny'), 1000, steps=2000).holds)\n"
        "print((files('scakit') / 'py.typed').is_file())"
    )
    assert user.run("python", "-c", program).split() == ["True", "True"]


def check_report(user):
    user.run("scakit", "report", "quickstart", "-p", "seed", "1", "--out", "out")
    assert sorted(path.name for path in (user.folder / "out").iterdir()) == [
        "quickstart.html",
        "quickstart.ipynb",
    ]
    html = (user.folder / "out" / "quickstart.html").read_text("utf-8")
    assert 'src="data:image/png' in html
    assert "scakit report quickstart -p seed 1 --out out" in html


@contextlib.contextmanager
def lab_server(user):
    """`scakit lab` on a free port of 127.0.0.1. Yields its address and the header that lets a client in."""
    token, log = secrets.token_hex(16), user.folder / "lab.log"
    command = user.command("scakit", "lab", "work", "--no-browser", "--ip=127.0.0.1", "--port=0")
    environment = user.environment | {"JUPYTER_TOKEN": token}
    with (
        log.open("w") as file,
        subprocess.Popen(command, cwd=user.folder, env=environment, stdout=file, stderr=file) as server,
    ):
        try:
            deadline = time.monotonic() + PATIENCE
            while not (found := re.search(r"http://(127\.0\.0\.1:[1-9]\d*)/", log.read_text())):
                assert server.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            yield found[1], {"Authorization": f"token {token}"}
        finally:
            server.terminate()
    assert server.returncode == 0


def run_cell(socket, code):
    """Run code as a browser would, and return the kinds of output that it shows."""
    header = {"msg_id": uuid.uuid4().hex, "msg_type": "execute_request", "session": "test", "version": "5.3"}
    request = {
        "header": header,
        "parent_header": {},
        "metadata": {},
        "content": {"code": code, "silent": False},
    }
    socket.send(json.dumps(request | {"channel": "shell"}))
    kinds = set()
    while True:
        frame = socket.recv()
        message = json.loads(frame) if isinstance(frame, str) else None  # binary frames carry widget state
        if message and message["parent_header"].get("msg_id") == header["msg_id"]:
            content = message["content"]
            assert "ename" not in content, f"{content['ename']}: {content['evalue']}\n{code}"
            if message["msg_type"] in ("display_data", "execute_result"):
                kinds |= set(content["data"])
            if content.get("execution_state") == "idle":
                return kinds


def check_lab(user):
    with lab_server(user) as (address, headers), requests.Session() as web:
        web.trust_env = False  # no proxy
        web.headers.update(headers)
        # The server names its address a moment before it listens there.
        web.mount("http://", HTTPAdapter(max_retries=Retry(connect=10, backoff_factor=0.1)))
        front = web.get(f"http://{address}/", timeout=PATIENCE)
        lesson = re.search(r"/lab/tree/([^?]*)", front.url)[1]
        assert (front.status_code, lesson) == (200, "notebooks/00_quickstart.ipynb")
        assert "anywidget" in front.text
        served = web.get(f"http://{address}/api/contents/{lesson}", timeout=PATIENCE).json()
        assert served["writable"]
        notebook = served["content"]
        wanted = {
            "path": lesson,
            "type": "notebook",
            "kernel": {"name": notebook["metadata"]["kernelspec"]["name"]},
        }
        kernel = web.post(f"http://{address}/api/sessions", json=wanted, timeout=PATIENCE).json()["kernel"]
        channels = f"ws://{address}/api/kernels/{kernel['id']}/channels"
        connection = websocket.create_connection(
            channels, PATIENCE, header=headers, http_no_proxy=["127.0.0.1"]
        )
        with contextlib.closing(connection) as socket:
            run_cell(socket, f"import sys; assert sys.prefix == '{user.venv}', sys.prefix")
            code = [cell["source"] for cell in notebook["cells"] if cell["cell_type"] == "code"]
            assert "image/png" in set().union(*(run_cell(socket, cell) for cell in code))
    assert (user.folder / "work" / "data" / "teaching.json").is_file()


# One test, because the two installations share a venv: filling that is most of the work.
@pytest.mark.install
@pytest.mark.skipif(os.name != "posix", reason="uses POSIX file modes and paths")
@pytest.mark.skipif(
    not all(map(shutil.which, ["git", *AS_USER[:1]])), reason="needs git, and setpriv as root"
)
def test_solve_report_and_lab_work_from_a_wheel_and_from_a_git_url(tmp_path):
    pytest.importorskip("pip")
    source = repository(tmp_path / "source")
    succeed(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
    (wheel,) = tmp_path.glob("scakit-*.whl")
    user = User(tmp_path)
    for name, requirement in [("from-wheel", wheel), ("from-git", f"git+{source.as_uri()}")]:
        with user.installed(requirement, name):
            check_solve(user)
            if name == "from-wheel":  # pip makes the same wheel from git
                check_own_ideas(user)
                check_report(user)
                check_lab(user)
    shutil.rmtree(user.venv)  # a gigabyte that pytest would keep
