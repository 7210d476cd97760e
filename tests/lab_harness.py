"""Real JupyterLab in Chromium. One server and one browser serve all tests of a process."""

import atexit
import contextlib
import functools
import itertools
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import pytest

PATIENCE = 120  # seconds; the first run of a kernel may have to compile
PROJECTOR = {"width": 1280, "height": 720}
CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
]
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "docmanager-extension/plugin": {"autosave": False},
    "notebook-extension/tracker": {"windowingMode": "none"},  # so that every cell is in the page
}
START = "import scakit.kernel as k; k.skip_slow_import(); import jupyterlab.labapp as lab; lab.main()"
PANEL = "window.jupyterapp.shell.currentWidget"

_running = contextlib.ExitStack()


@atexit.register
def shut_down():
    """End the server and the browser. While Playwright runs, its event loop gets in other tests' way."""
    _running.close()
    chromium.cache_clear()
    jupyterlab.cache_clear()


def _no_browser(reason):
    if os.environ.get("SCAKIT_REQUIRE_BROWSER") == "1":
        pytest.fail(f"SCAKIT_REQUIRE_BROWSER is set, but {reason}")
    pytest.skip(reason)


@functools.cache
def chromium():
    """The process's one browser: the system's Chromium, or else Playwright's own."""
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        _no_browser("playwright is not installed")
    playwright = sync_playwright().start()
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    path = next(filter(None, found), playwright.chromium.executable_path)
    if not Path(path).exists():
        playwright.stop()
        _no_browser("no Chromium was found; install it, or run `playwright install chromium`")
    expect.set_options(timeout=30_000)
    browser = playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)
    _running.callback(playwright.stop)
    _running.callback(browser.close)
    return browser


@functools.cache
def jupyterlab():
    """The process's one JupyterLab."""
    lab = Lab(chromium())
    _running.callback(lab.stop)
    return lab


class Lab:
    """A server on 127.0.0.1 with folders of its own, and a page that shows it."""

    def __init__(self, browser, scale=1):
        self.home = Path(tempfile.mkdtemp(prefix="scakit-lab-"))
        self.folder = self.home / "work"  # the notebooks' working folder
        self.folder.mkdir()
        self.token, self.numbers, self.errors = secrets.token_hex(16), itertools.count(), []
        self.source = None  # of the open notebook
        self.server = self._start()
        try:
            self.url = self._wait_for_url()
            self.page = browser.new_context(viewport=PROJECTOR, device_scale_factor=scale).new_page()
            self.page.set_default_timeout(PATIENCE * 1000)
            self.page.on("pageerror", lambda error: self.errors.append(error.stack or error.message))
            self.page.goto(f"{self.url}lab?token={self.token}")
            self.page.wait_for_function("window.jupyterapp")
            self.page.evaluate(
                "window.jupyterapp.restored.then(() => window.jupyterapp.shell.collapseLeft())"
            )
        except BaseException:
            self.stop()
            raise

    def _start(self):
        for name, values in SETTINGS.items():
            path = self.home / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(values))
        folders = {
            "JUPYTER_CONFIG_DIR": "config",
            "JUPYTER_DATA_DIR": "data",
            "JUPYTER_RUNTIME_DIR": "runtime",
            "JUPYTERLAB_SETTINGS_DIR": "settings",
            "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
            "IPYTHONDIR": "ipython",
        }
        environment = os.environ | {name: str(self.home / folder) for name, folder in folders.items()}
        command = [
            *(
                sys.executable,
                "-c",
                START,
                "--no-browser",
                "--ip=127.0.0.1",
                "--port=0",
                "--allow-root",
            ),
            "--expose-app-in-browser",
            f"--ServerApp.root_dir={self.folder}",
            "--ServerApp.kernel_spec_manager_class=scakit.kernel.Kernels",
            "--LabApp.extension_manager=readonly",  # the default one, and the next two, would go online
            "--LabApp.news_url=None",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        ]
        with open(self.home / "server.log", "w") as log:
            return subprocess.Popen(
                command, env=environment | {"JUPYTER_TOKEN": self.token}, stdout=log, stderr=log
            )

    def _wait_for_url(self):
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline and self.server.poll() is None:
            if found := re.search(r"http://127\.0\.0\.1:[1-9]\d*/", (self.home / "server.log").read_text()):
                return found[0]
            time.sleep(0.1)
        raise RuntimeError(f"JupyterLab did not start:\n{(self.home / 'server.log').read_text()}")

    def stop(self):
        self.server.terminate()
        try:
            self.server.wait(20)
        except subprocess.TimeoutExpired:
            self.server.kill()
        shutil.rmtree(self.home, ignore_errors=True)

    def command(self, name, **arguments):
        run = "async ([name, args]) => { await window.jupyterapp.commands.execute(name, args); }"
        self.page.evaluate(run, [name, arguments])

    def open(self, source):
        """Open a copy of a notebook file, or a new notebook of these code cells, and run all of it."""
        self.close()
        if isinstance(source, Path):
            notebook = nbformat.read(source, 4)
        else:
            notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in source])
            notebook.metadata.kernelspec = {
                "name": "python3",
                "display_name": "Python 3",
                "language": "python",
            }
        name = f"notebook-{next(self.numbers)}.ipynb"
        nbformat.write(notebook, self.folder / name)
        self.command("docmanager:open", path=name)
        self.page.wait_for_function(f"{PANEL}?.sessionContext?.session?.kernel?.status === 'idle'")
        self.command("notebook:run-all-cells")
        self._check()
        self.source = source
        return self.page.locator(".jp-NotebookPanel:visible")

    def run(self, code):
        """Run code in a new cell of the open notebook, and return the cell's output area."""
        self.page.evaluate(
            f"""source => {{
                const notebook = {PANEL}.content;
                const cell = {{cell_type: "code", source, metadata: {{trusted: true}}}};
                notebook.model.sharedModel.addCell(cell);
                notebook.activeCellIndex = notebook.widgets.length - 1;
                notebook.deselectAll();
            }}""",
            code,
        )
        self.command("notebook:run-cell")
        self._check()
        cells = self.page.locator(".jp-NotebookPanel:visible .jp-Cell")
        return cells.nth(cells.count() - 1).locator(".jp-Cell-outputArea")

    def value(self, expression):
        """The value of a Python expression in the open notebook's kernel, passed through JSON."""
        reply = self.page.evaluate(
            f"""async value => {{
                const request = {{code: "", silent: true, user_expressions: {{value}}}};
                const reply = await {PANEL}.sessionContext.session.kernel.requestExecute(request).done;
                return reply.content.user_expressions.value;
            }}""",
            f"__import__('json').dumps({expression}, default=lambda x: x.tolist()).encode().hex()",
        )
        assert reply["status"] == "ok", f"{reply['ename']}: {reply['evalue']}"
        return json.loads(bytes.fromhex(reply["data"]["text/plain"].strip("'")))

    def _check(self):
        cells = self.page.evaluate(f"{PANEL}.content.model.toJSON().cells")
        for cell in cells:
            for output in cell.get("outputs", ()):
                assert output["output_type"] != "error", (
                    f"{output['ename']}: {output['evalue']}\n{cell['source']}"
                )

    def theme(self, name):
        """Switch to the "Light" or the "Dark" theme."""
        self.command("apputils:change-theme", theme=f"JupyterLab {name}")
        self.page.wait_for_selector(f"body[data-jp-theme-name='JupyterLab {name}']", state="attached")
        self.page.wait_for_selector("#jupyterlab-splash", state="detached")

    def close(self):
        """Close the open notebook, if any, and end its kernel."""
        self.source = None
        self.page.evaluate(
            """async () => {
                for (const panel of [...window.jupyterapp.shell.widgets("main")]) {
                    if (!panel.sessionContext) continue;
                    await panel.sessionContext.shutdown();
                    panel.dispose();
                }
            }"""
        )


def control(scope, label):
    """The ipywidgets control with this label."""
    controls = scope.locator(".scakit-logslider, .widget-inline-hbox")
    exactly = re.compile(rf"^\s*{re.escape(label)}\s*$")
    return controls.filter(has=scope.page.locator("label", has_text=exactly)).first


def choose(scope, label, option):
    """Pick an option of a dropdown."""
    control(scope, label).locator("select").select_option(label=option)


def enter(scope, label, value):
    """Type a value into a number box, or into a slider's readout."""
    field = control(scope, label).locator("input, .widget-readout:visible")
    field.fill(str(value))
    field.press("Enter")


def nudge(scope, label, key="ArrowRight", times=1):
    """Move a slider by keyboard."""
    for _ in range(times):
        control(scope, label).locator(".noUi-handle").press(key)


def owners_shown(scope):
    """Each task's robot, as one live map draws it. -1 is nobody."""
    return scope.locator("[data-task]").evaluate_all("marks => marks.map(mark => Number(mark.dataset.robot))")


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def middle(locator):
    """The page coordinates of an element's centre."""
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def expect(locator):
    """Playwright's `expect`, imported late so that tests can be collected without it."""
    from playwright.sync_api import expect

    return expect(locator)
