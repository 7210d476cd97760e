"""The working folder of `scakit lab`. The server itself is tried in tests/install."""

import shutil
from pathlib import Path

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
