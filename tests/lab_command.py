"""`scakit lab` itself, in Chromium. Run this file to time a first start and the Magnets view."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from lab_harness import PATIENCE, chromium, press

PANEL = "window.jupyterapp?.shell.currentWidget"
FLAGS = ["--no-browser", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"]
OFFLINE = "--LabApp.extension_manager=readonly"


@contextlib.contextmanager
def scakit_lab(browser, home, *more_folders):
    """The page once the quickstart's kernel is ready, and the process that compiles."""
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR", *more_folders)
    environment, log = os.environ | {name: str(home / name) for name in folders}, home / "log"
    with log.open("w") as file:
        start = [sys.executable, "-m", "scakit", "lab", home / "work", *FLAGS, OFFLINE]
        server = subprocess.Popen(start, env=environment, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
    try:
        deadline = time.monotonic() + PATIENCE
        while not (url := re.search(r"http://127\.0\.0\.1:[1-9]\d*/\S*token=\w+", log.read_text())):
            assert time.monotonic() < deadline and server.poll() is None, log.read_text()
            time.sleep(0.1)
        compiler = min(psutil.Process(server.pid).children(), key=psutil.Process.create_time)
        with browser.new_page(viewport={"width": 1024, "height": 768}) as page:
            page.set_default_timeout(PATIENCE * 1000)
            page.goto(url[0])
            page.wait_for_function(f"{PANEL}?.sessionContext?.session?.kernel?.status === 'idle'")
            yield page, compiler
    finally:
        server.terminate()
        server.wait(60)


def command(page, name, **arguments):
    page.evaluate("async args => { await window.jupyterapp.commands.execute(...args); }", [name, arguments])


def play_magnets(page, seconds=5):
    """Sweeps shown in a second, on 128 by 128 sites."""
    cell = {"cell_type": "code", "source": "import scakit; scakit.views.Magnets(128)"}
    page.evaluate(f"cell => {PANEL}.content.model.sharedModel.insertCell(0, cell) && 0", cell)
    page.evaluate(f"Object.assign({PANEL}.content, {{activeCellIndex: 0}}).deselectAll()")
    command(page, "notebook:run-cell")
    press(page.locator(".scakit-view"), "Play")
    count = """async (label, seconds) => {
        const shown = new Set();
        new MutationObserver(() => shown.add(label.textContent)).observe(label, {childList: true});
        await new Promise((done) => setTimeout(done, 1000 * seconds));
        return shown.size / seconds;
    }"""
    return page.locator(".sk-position").evaluate(count, seconds)


def main():
    browser, started = chromium(), time.monotonic()
    with tempfile.TemporaryDirectory() as home, scakit_lab(browser, Path(home), "NUMBA_CACHE_DIR") as lab:
        page, compiler = lab
        print(f"{time.monotonic() - started:.1f} s: the quickstart is open")
        while compiler.nice() == psutil.Process().nice():  # it steps back once the quickstart's part is done
            time.sleep(0.1)
        print(f"{time.monotonic() - started:.1f} s: its part is compiled")
        while compiler.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.1)
        print(f"{time.monotonic() - started:.1f} s: all is compiled")
        print(f"Magnets: {play_magnets(page):.1f} frames a second")


if __name__ == "__main__":
    main()
