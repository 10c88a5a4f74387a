import os
import threading

import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.output import atomic_output, check_outputs, text_output, together


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flights/bag").mkdir(parents=True)
    for name in ("in.csv", "flights/bag/metadata.yaml", "flights/bag/0.db3", "flights/bag/1.db3"):
        (tmp_path / name).write_text("input")
    os.symlink("in.csv", "soft.csv")
    os.symlink("flights/bag", "linked")
    os.link("in.csv", "hard.csv")
    os.link("flights/bag/0.db3", "hard.db3")
    return tmp_path


@pytest.mark.parametrize(
    ("output", "source"),
    [
        ("flights/../in.csv", "in.csv"),
        ("soft.csv", "in.csv"),
        ("in.csv", "soft.csv"),
        ("hard.csv", "in.csv"),
        ("linked/new.csv", "flights/bag"),
        ("hard.db3", "flights/bag"),
        ("flights", "flights/bag"),
        ("flights/bag/metadata.yaml", "flights/bag/0.db3"),
        ("flights/bag/1.db3", "flights/bag/0.db3"),
    ],
)
def test_an_output_may_not_touch_an_input(folder, output, source):
    with pytest.raises(InputError, match="the input"):
        check_outputs([output], [source])
    check_outputs(["out.csv", None], [source, None])


def test_two_outputs_may_not_be_one(folder):
    with pytest.raises(InputError, match="each other"):
        check_outputs(["out", "./out"], [])


def test_a_failure_leaves_the_earlier_output_and_nothing_else(tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), text_output(tmp_path / "out.csv") as stream:
        stream.write("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_link_and_the_permissions_survive(folder):
    os.chmod("in.csv", 0o640)
    with text_output("soft.csv") as stream:
        stream.write("new")
    assert (folder / "soft.csv").is_symlink()
    assert (folder / "in.csv").read_text() == "new"
    assert os.stat("in.csv").st_mode & 0o777 == 0o640


def test_a_file_does_not_replace_a_folder(folder):
    with pytest.raises(InputError, match="is a folder"), atomic_output("flights"):
        pass


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    heard = []
    reader = threading.Thread(target=lambda: heard.append(pipe.read_text()), daemon=True)
    reader.start()
    with text_output(pipe) as stream:
        stream.write("rows")
    reader.join(30)
    assert heard == ["rows"]
    assert pipe.is_fifo()


def test_outputs_that_are_in_place_are_taken_back_when_a_later_one_fails(folder):
    before = sorted(folder.rglob("*"))
    with pytest.raises(InputError, match="cannot write last.csv"), together():
        with atomic_output("flights/bag", folder=True) as bag:
            bag.mkdir()
        for name in ("in.csv", "new.csv", "last.csv"):
            with text_output(name) as stream:
                stream.write("new")
        os.makedirs("last.csv/taken")
    os.removedirs("last.csv/taken")
    assert sorted(folder.rglob("*")) == before
    assert (folder / "in.csv").read_text() == "input"
