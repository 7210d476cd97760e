"""Small notebooks and Jupyter set-ups, made on the spot."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from scakit.reports import page
from scakit.reports.notebooks import find, read
from scakit.reports.record import make_record

OWN_IDEAS = """
import functools
import numpy as np
import scakit as sk

@functools.cache
def robot_count(count):
    return count

def reassign(plan, rng):
    owners = plan.owners.copy()
    owners[rng.integers(len(owners))] = rng.integers(robot_count(plan.scenario.num_robots))
    return sk.evaluate(plan.scenario, owners), 0.0

def at_random(scenario, rng):
    return sk.evaluate(scenario, rng.integers(scenario.num_robots, size=scenario.num_tasks))

single = sk.Annealer(reassign)
methods = [
    at_random,
    {"algorithm": single, "max_steps": 40},
    {"algorithm": "sw2", "schedule": sk.Schedule.of([900, 90, 9] * 20)},
    {"algorithm": "sw2", "max_steps": 60, "edge_probability": lambda length, robot: 9e2 / (1e3 + length)},
]
"""


def write_notebook(path, parameters, *cells):
    """A notebook with a title, a parameters cell, and then `cells`: code as text, or ready-made cells."""
    head = [
        new_markdown_cell("# A trial\n\nIt sums things up."),
        new_code_cell(parameters, metadata={"tags": ["parameters"]}),
    ]
    body = [new_code_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(new_notebook(cells=head + body, metadata={"kernelspec": kernel}), path)
    return path


def record_of(path):
    """The record in an executed notebook."""
    return nbformat.read(path, 4).metadata.scakit.record


def misleading_jupyter(folder):
    """The environment of a user whose own `python3` kernel is not ours, with Jupyter's files in `folder`."""
    spec = folder / "data" / "kernels" / "python3"
    spec.mkdir(parents=True)
    argv = [str(folder / "another-python"), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (spec / "kernel.json").write_text(
        json.dumps({"argv": argv, "display_name": "Other", "language": "python"})
    )
    return {
        "JUPYTER_PATH": str(folder / "data"),
        "JUPYTER_DATA_DIR": str(folder / "data"),
        "JUPYTER_CONFIG_DIR": str(folder / "config"),
        "IPYTHONDIR": str(folder / "ipython"),
    }


def page_of(path):
    """The report of a notebook with the outputs that it already has."""
    notebook = find(str(path))
    record = make_record(notebook, {}, Path("reports")) | {"seconds": 1}
    return page.report(read(notebook.path), notebook, record)


def typeset(tables):
    """Compile LaTeX tables in a plain article, in the current folder. Returns pdflatex's complaints."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    needs = {line.removeprefix("% Needs ") for table in tables for line in re.findall("% Needs .*", table)}
    parts = [r"\documentclass{article}", *sorted(needs), r"\begin{document}"]
    parts += [f"{table}\n\\clearpage" for table in tables]
    Path("tables.tex").write_text("\n".join([*parts, r"\end{document}"]), "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "tables.tex"]
    subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=120, check=False)
    log = Path("tables.log").read_text("latin-1")
    return re.findall(r"(?m)^(?:! |Overfull|Missing character|LaTeX Warning: Float too large).*", log)
