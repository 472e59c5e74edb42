"""What a power cut, or a bad disk, leaves of the embedded store's log."""

import shutil

import pytest

from cyclewise.store.log_repair import DamagedStoreError, cut_torn_end
from tests.harness import Service
from tests.store.test_backup import backup, done, refused

__all__ = ["backup"]

SET = b"*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$6\r\nab\r\n\0\0\r\n"
MULTI, EXEC = b"*1\r\n$5\r\nMULTI\r\n", b"*1\r\n$4\r\nEXEC\r\n"
ZEROS = bytes(4096)


def write_logs(folder, *contents):
    (folder / "store").mkdir(exist_ok=True)
    paths = [folder / "store" / f"appendonly.aof.{9 + n}.incr.aof" for n in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    listed = "".join(f"file {path.name} seq {9 + n} type i\n" for n, path in enumerate(paths))
    (folder / "store" / "appendonly.aof.manifest").write_text(listed)
    return paths


def log_of(folder):
    [log] = (folder / "store").glob("*.incr.aof")
    return log


@pytest.fixture
def folder(backup, tmp_path):
    done("restore", backup, "--data-dir", tmp_path / "data")
    return tmp_path / "data"


@pytest.mark.parametrize("filler", [b"", ZEROS, b"stale block\r\n"], ids=["nothing", "zeros", "other"])
def test_a_write_torn_at_any_byte_is_cut_whole_and_none_before_it(tmp_path, filler):
    whole, torn = SET + MULTI + SET + EXEC, MULTI + SET + SET + EXEC
    for length in range(1, len(torn)):
        found = whole + torn[:length] + filler
        [log] = write_logs(tmp_path, found)
        [said] = cut_torn_end(tmp_path)
        assert log.read_bytes() == whole
        assert f"Cut {length + len(filler):,} bytes" in said
        assert [copy.read_bytes() for copy in (tmp_path / "damaged").iterdir()] == [found]
        shutil.rmtree(tmp_path / "damaged")
    assert cut_torn_end(tmp_path) == []


def test_both_logs_of_a_compaction_are_mended(tmp_path):
    logs = write_logs(tmp_path, SET + ZEROS, ZEROS)
    assert len(cut_torn_end(tmp_path)) == 2
    assert [log.read_bytes() for log in logs] == [SET, b""]


@pytest.mark.parametrize("contents", [(SET + ZEROS + SET,), (SET + ZEROS, SET)], ids=["one log", "two logs"])
def test_damage_before_whole_writes_is_never_cut(tmp_path, contents):
    logs = write_logs(tmp_path, *contents)
    with pytest.raises(DamagedStoreError, match=f"after byte {len(SET)},"):
        cut_torn_end(tmp_path)
    assert tuple(log.read_bytes() for log in logs) == contents


def test_every_command_starts_on_a_log_that_ends_in_zeros(folder, backup, tmp_path):
    def cut_the_power():
        with log_of(folder).open("ab") as log:
            log.write(ZEROS)

    cut_the_power()
    said = done("backup", tmp_path / "again.jsonl", "--data-dir", folder)
    assert "Cut 4,096 bytes" in said
    assert "Backed up 1 site" in said
    cut_the_power()
    assert "Cut 4,096 bytes" in done("restore", backup, "--data-dir", folder, "--replace")
    cut_the_power()
    with Service(tmp_path) as service:
        assert "ended in zeros" in service.output
        service.api.get("/v1/sites/s")
    assert len(list((folder / "damaged").iterdir())) == 3


@pytest.mark.parametrize("pattern", ["*.incr.aof", "*.base.rdb", "*.manifest"])
def test_a_store_beyond_repair_is_set_aside_only_by_a_replacing_restore(folder, backup, tmp_path, pattern):
    [path] = (folder / "store").glob(pattern)
    damaged = bytes(40) + path.read_bytes()[40:]
    path.write_bytes(damaged)
    assert "restore FILE --replace" in refused("backup", tmp_path / "again.jsonl", "--data-dir", folder)
    assert "restore FILE --replace" in refused("restore", backup, "--data-dir", folder)
    assert path.read_bytes() == damaged

    assert "Its files are now in" in done("restore", backup, "--data-dir", folder, "--replace")
    assert [kept.read_bytes() for kept in folder.glob(f"damaged/*/{pattern}")] == [damaged]
    assert "Backed up 1 site" in done("backup", tmp_path / "again.jsonl", "--data-dir", folder)
