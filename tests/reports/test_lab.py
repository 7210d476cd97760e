"""The working folder of `scakit lab`. The server itself is tried in tests/install."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from scakit import InputError, bundled, lab


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Stands in for the installed files. Call it to install a new set."""
    monkeypatch.setattr(bundled, "notebooks_folder", lambda: tmp_path / "kit" / "notebooks")
    monkeypatch.setattr(bundled, "data_folder", lambda: tmp_path / "kit" / "data")

    def install(files):
        for name, text in files.items():
            path = tmp_path / "kit" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    return install


def contents(folder):
    files = [path for path in Path(folder).rglob("*") if path.is_file() and path.name != lab.MANIFEST]
    return {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in files}


def test_the_real_files_are_copied():
    assert lab.copy_bundled(Path("work")) == []
    assert Path("work", lab.FIRST_LESSON).is_file()
    assert contents("work/data") == contents(bundled.data_folder())


def test_edits_survive_every_start_and_untouched_files_follow_a_new_release(release):
    work = Path("work")
    release({"notebooks/a": "1", "notebooks/reports/b": "1", "data/c": "1", "notebooks/.checkpoints/a": "0"})
    lab.copy_bundled(work)
    (work / "notebooks/a").write_text("mine")
    (work / "data/c").unlink()
    assert lab.copy_bundled(work) == []
    assert contents(work) == {"notebooks/a": "mine", "notebooks/reports/b": "1", "data/c": "1"}

    (work / "data/d").write_text("mine too")
    release({"notebooks/a": "2", "notebooks/reports/b": "2", "data/d": "2"})
    for _ in range(2):
        assert lab.copy_bundled(work) == ["notebooks/a", "data/d"]
    assert contents(work) == {
        "notebooks/a": "mine",
        "notebooks/reports/b": "2",
        "data/c": "1",
        "data/d": "mine too",
    }


@pytest.mark.parametrize(
    "manifest", ["", "[]", '{"version": 2, "sha256": {}}', '{"version": 1, "sha256": 3}']
)
def test_without_a_usable_manifest_nothing_is_replaced(release, manifest):
    release({"data/c": "1"})
    lab.copy_bundled(Path("work"))
    Path("work", lab.MANIFEST).write_text(manifest)
    release({"data/c": "2"})
    assert lab.copy_bundled(Path("work")) == ["data/c"]
    assert contents("work") == {"data/c": "1"}


def test_a_manifest_of_version_1_is_read(release):
    Path("work/data").mkdir(parents=True)
    Path("work/data/c").write_text("1")
    shutil.copy(Path(__file__).with_name("lab-manifest-1.json"), Path("work", lab.MANIFEST))
    release({"data/c": "2"})
    lab.copy_bundled(Path("work"))
    assert contents("work") == {"data/c": "2"}


def test_the_checkout_itself_is_left_as_it_is(release):
    release({"data/c": "1"})
    assert lab.copy_bundled(Path("kit")) == []
    assert not Path("kit", lab.MANIFEST).exists()


def test_a_file_in_the_folders_place_is_refused():
    Path("work").write_text("mine")
    with pytest.raises(InputError, match="work"):
        lab.open_lab("work")
    assert Path("work").read_text() == "mine"


OLD, NEW = "notebooks/05_fleets.ipynb", "notebooks/06_fleets.ipynb"


@pytest.mark.parametrize(
    ("mine", "expected", "kept"),
    [
        ({}, {NEW: "2"}, []),
        ({OLD: "mine"}, {NEW: "mine"}, [NEW]),
        ({NEW: "mine"}, {NEW: "mine"}, [NEW]),
        ({OLD: "mine", NEW: "also mine"}, {OLD: "mine", NEW: "also mine"}, [OLD, NEW]),
        ({OLD: "mine", lab.MANIFEST: ""}, {NEW: "mine"}, [NEW]),
    ],
)
def test_a_renamed_lesson_leaves_no_twin_and_loses_no_edit(release, mine, expected, kept):
    release({OLD: "1"})
    lab.copy_bundled(Path("work"))
    for name, text in mine.items():
        Path("work", name).write_text(text)
    Path("kit", OLD).unlink()
    release({NEW: "2"})
    for _ in range(2):
        assert lab.copy_bundled(Path("work")) == kept
        assert contents("work") == expected


def test_a_later_file_of_an_old_name_is_the_users_own(release):
    release({NEW: "2"})
    lab.copy_bundled(Path("work"))
    Path("work", OLD).write_text("mine")
    assert lab.copy_bundled(Path("work")) == []
    assert contents("work") == {OLD: "mine", NEW: "2"}


def test_a_released_folder_whose_lessons_were_all_run_and_two_edited(release, monkeypatch):
    names = ["00_quickstart", "03_cuts", *lab.RENAMED]
    for name in names:
        command = ["git", "-C", Path(__file__).parent, "show", f"7879236:notebooks/{name}.ipynb"]
        shown = subprocess.run(command, capture_output=True)
        if shown.returncode:
            pytest.skip("this copy has no git history")
        Path("kit/notebooks").mkdir(parents=True, exist_ok=True)
        Path(f"kit/notebooks/{name}.ipynb").write_bytes(shown.stdout)
    work = Path("work").resolve()
    lab.copy_bundled(work)
    for name in names:
        notebook = nbformat.read(work / f"notebooks/{name}.ipynb", 4)
        notebook.metadata.kernelspec.display_name = "Python 3 (scakit)"
        notebook.metadata.language_info.version = "3.11.2"
        cell = next(cell for cell in notebook.cells if cell.cell_type == "code")
        cell.execution_count, cell.outputs = 1, [nbformat.v4.new_output("stream", text="ran")]
        cell.source += "# my note" * (name in ("03_cuts", "06_race"))
        nbformat.write(notebook, work / f"notebooks/{name}.ipynb")
    monkeypatch.undo()

    edited = ["notebooks/03_cuts.ipynb", "notebooks/08_race.ipynb"]
    assert lab.copy_bundled(work) == edited
    found, shipped = contents(work / "notebooks"), contents(bundled.notebooks_folder())
    assert found.keys() == shipped.keys()
    differing = sorted(name for name in found if found[name] != shipped[name])
    assert [f"notebooks/{name}" for name in differing] == edited
    assert ["# my note" in found[name] for name in differing] == [True, True]


@pytest.mark.slow
def test_the_background_compiler_ends_when_the_lab_is_gone():
    never_done = "import scakit, scakit.lab, time; scakit.solve = lambda *_, **__: time.sleep(999)"
    command = [sys.executable, "-c", f"{never_done}; scakit.lab.precompile()"]
    assert subprocess.run(command, input=b"", timeout=120).returncode == 0
