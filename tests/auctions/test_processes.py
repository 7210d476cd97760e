"""What takes a second process to show: seeds, uncompiled loops, Ctrl-C and the progress bar."""

import math
import os
import signal
import subprocess
import sys

import pytest

import scakit as sk
from scakit.auctions import polishing

RUNS = """
import scakit as sk
for objective, closed in (("minsum", False), ("minmax", True)):
    scenario = sk.Scenario.random(9, seed=1, speeds=[3, 2, 1], objective=objective, closed=closed)
    for name, options in [(name, {}) for name in sk.ALGORITHMS] + [("sw2", {"as_printed": True})]:
        result = sk.solve(scenario, name, seed=7, max_steps=150, polish=True, progress=False, **options)
        print(name, result.routes, result.polished.routes, result.cost, result.num_accepted, result.bids)
"""


@pytest.mark.slow
def test_a_seed_gives_the_same_result_in_another_process_and_uncompiled(capsys):
    exec(RUNS)
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONHASHSEED": "5"}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", RUNS]
    there = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (there.stdout, there.stderr) == (capsys.readouterr().out, "")


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.parametrize(("algorithm", "answer"), [("sw2", "raised"), ("reauction", "interrupted True")])
def test_long_work_shows_progress_and_answers_ctrl_c(algorithm, answer):
    program = f"""
import signal, scakit as sk
signal.signal(signal.SIGINT, signal.default_int_handler)
sk.solve(sk.Scenario.random(9), {algorithm!r}, max_steps=5, progress=False)
try:
    result = sk.solve(sk.Scenario.random(100), {algorithm!r}, max_steps=10**9)
    print(result.stopped, result.cost <= result.initial_cost and result.steps > 0)
except KeyboardInterrupt:
    print("raised")
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as child:
        try:
            assert any("left, best" in line for line in child.stderr)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0].strip() == answer
        finally:
            child.kill()


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_a_first_run_says_why_it_waits_and_answers_ctrl_c(tmp_path):
    program = """
import os, signal, scakit as sk
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    sk.solve(sk.Scenario.random(9))
except KeyboardInterrupt:
    os._exit(7)
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", program], env=environment, stderr=subprocess.PIPE) as child:
        assert b"compiling" in child.stderr.readline()
        child.send_signal(signal.SIGINT)
        assert child.wait(timeout=60) == 7


@pytest.mark.parametrize("stop", ["time limit", "interrupted"])
def test_a_polish_that_is_cut_short_keeps_the_plan(stop, monkeypatch, recwarn):
    scenario, real, calls = sk.Scenario.random(400, 1), polishing.improve, []

    def improve(*arguments):
        if calls and stop == "interrupted":
            raise KeyboardInterrupt
        calls.append(real(*arguments))
        return calls[-1]

    monkeypatch.setattr(polishing, "improve", improve)
    monkeypatch.setattr(polishing, "clock", lambda: math.inf if calls and stop == "time limit" else 0)
    result = sk.solve(scenario, "pa", polish=True, time_limit=1000)
    assert (result.stopped, len(calls), len(recwarn)) == (stop, 1, stop == "interrupted")
    assert result.polished.cost < result.cost
