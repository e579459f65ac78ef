import os
import stat

import pytest

from uav_collect import InputError
from uav_collect.files.atomic import require_writable, write_atomically


@pytest.mark.parametrize(
    ("failure", "raised"), [(OSError(28, "No space"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)]
)
def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch, failure, raised):
    def fail(descriptor):
        raise failure

    (path := tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, "new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_links_and_permissions_are_kept(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    write_atomically(link, "né")
    assert (link.is_symlink(), real.read_bytes(), stat.S_IMODE(real.stat().st_mode)) == (
        True,
        b"n\xc3\xa9",
        0o600,
    )


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(pipe, b"plan")
        assert reader.read() == b"plan"
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    ("name", "words"),
    [("", "is a folder"), ("absent/plan.json", "does not exist"), ("a" * 300, "too long")],
    ids=["folder", "no folder", "long"],
)
def test_an_unwritable_path_is_known_beforehand(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        require_writable(tmp_path / name)
