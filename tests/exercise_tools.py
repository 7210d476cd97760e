"""Run a lesson's exercises as a learner would: left blank, answered wrongly, and with the folded solution."""

import ast
import contextlib
import json
import re

import matplotlib
import matplotlib.pyplot as plt


def marks(path, wrong_answers):
    """For each exercise, the check's mark for the blank, for the wrong answer and for the solution.

    Folded figures and verdicts are skipped: an exercise must not depend on code that the learner never sees.
    """
    matplotlib.use("Agg")
    notebook = json.loads(path.read_text("utf-8"))
    names, found, wrong = {}, [], iter(wrong_answers)
    for cell in notebook["cells"]:
        source, tags = "".join(cell["source"]), cell["metadata"].get("tags", [])
        if "check" in tags:
            check = source
            found.append([_value(check, names)])
        elif "solution" in tags:
            assert source.startswith("<details>")
            for answer in (next(wrong), re.search(r"```python\n(.*?)```", source, re.DOTALL)[1]):
                exec(answer, names)
                found[-1].append(_value(check, names))
        elif cell["cell_type"] == "code" and "jupyter" not in cell["metadata"]:
            with contextlib.suppress(NameError):  # it builds on a folded cell, so no exercise may build on it
                exec(source, names)
            if "parameters" in tags:
                names |= notebook["metadata"]["scakit"]["quick"]
    plt.close("all")
    return found


def _value(source, names):
    """Run a cell, and return its last expression."""
    tree = ast.parse(source)
    last = ast.Expression(tree.body.pop().value)
    exec(compile(tree, "<cell>", "exec"), names)
    return eval(compile(last, "<cell>", "eval"), names)
