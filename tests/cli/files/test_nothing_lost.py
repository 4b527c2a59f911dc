"""Whatever goes wrong, the source and an existing target survive, and nothing is left behind."""

import os
import resource
import stat
import subprocess

import pytest
from cli.support import (
    TEXT,
    hooked,
    names,
    needs_linux,
    prose,
    restored,
    unprivileged,
    wait_for_temporary,
    write,
    write_archive,
)


@pytest.fixture
def source(tmp_path):
    return write(tmp_path / "a")


@pytest.fixture
def old_target(tmp_path):
    """An existing target, which must be intact and alone with the source after the test."""
    write(tmp_path / "a.ehz", b"old")
    yield
    assert (tmp_path / "a.ehz").read_bytes() == b"old"
    assert names(tmp_path) == ["a", "a.ehz"]


def test_an_existing_target_needs_force(cli, source, tmp_path):
    target = write(tmp_path / "a.ehz", b"old")
    assert cli.fails("compress", "a") == "ehmmzip: a.ehz: already exists; use -f to overwrite it"
    assert target.read_bytes() == b"old"
    cli("compress", "-f", "a")
    assert restored(target) == source.read_bytes() == TEXT


def test_force_replaces_a_link_and_spares_what_it_points_to(cli, source, tmp_path):
    other = write(tmp_path / "other", b"precious")
    (tmp_path / "a.ehz").symlink_to("other")
    (tmp_path / "dangling").symlink_to("nowhere")
    assert "already exists" in cli.fails("a", "-o", "dangling")
    cli("-f", "a")
    assert other.read_bytes() == b"precious"
    assert restored(tmp_path / "a.ehz") == TEXT


def test_the_temporary_file_is_private_and_beside_the_target(cli, tmp_path):
    folder = tmp_path / "folder"
    folder.mkdir()
    process = cli.start("-o", "folder/out", stdin=subprocess.PIPE, umask=0)
    temporary = wait_for_temporary(folder)
    assert stat.S_IMODE(temporary.stat().st_mode) == 0o600
    assert names(folder) == [temporary.name]
    process.communicate(TEXT)
    assert names(folder) == ["out"]


def test_a_target_that_appears_meanwhile_is_not_replaced(cli, tmp_path):
    process = cli.start("-o", "out", stdin=subprocess.PIPE)
    wait_for_temporary(tmp_path)
    newcomer = write(tmp_path / "out", b"precious")
    assert b"out: already exists" in process.communicate(TEXT)[1]
    assert process.returncode == 1
    assert newcomer.read_bytes() == b"precious"
    assert names(tmp_path) == ["out"]


def test_a_fifo_that_appears_meanwhile_is_not_replaced_even_with_force(cli, tmp_path):
    process = cli.start("-fo", "out", stdin=subprocess.PIPE)
    wait_for_temporary(tmp_path)
    os.mkfifo(tmp_path / "out")
    process.communicate(TEXT)
    assert process.returncode == 1
    assert (tmp_path / "out").is_fifo()


@pytest.mark.parametrize(
    "script",
    [
        "ehmmzip -f a -o ./a",
        "ln a b; ehmmzip -f a -o b",
        "ln -s a b; ehmmzip -f a -o b",
        "ln -s a b; ehmmzip -f --rm b -o a",
        "ehmmzip -f -o a < a",
        "ehmmzip -f < a >> a",
        "echo first > b; ehmmzip -cf b a >> a",
    ],
)
def test_input_and_output_are_never_one_file(cli, source, script):
    assert "input and output are the same file" in cli.shell(script, status=1).stderr
    assert source.read_bytes() == TEXT


def test_a_full_disk(cli, source, old_target):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    assert cli.fails("-f", "--rm", "a", preexec_fn=limit) == "ehmmzip: a.ehz: File too large"


@needs_linux
@pytest.mark.parametrize("command", ["-dc a.ehz", "info a.ehz", "report a.ehz", "--help"])
def test_a_full_standard_output(cli, tmp_path, command):
    write_archive(tmp_path / "a.ehz")
    with open("/dev/full", "wb") as full:
        assert "standard output: No space left" in cli.fails(*command.split(), stdout=full)


@pytest.mark.parametrize("call", ["write", "fsync", "close", "replace"])
def test_an_error_at_any_step_of_writing(cli, source, old_target, call):
    # Messages are written too, and the source's own descriptor is closed too.
    setup = f"""
def is_output(file):
    return isinstance(file, str) or (file > 2 and not os.path.sameopenfile(file, source))
source = os.open("a", os.O_RDONLY)
before("{call}", lambda file, *_: is_output(file) and fail(errno.EIO))
"""
    result = cli.run(hooked(setup, "-f", "--rm", "a"), status=1)
    assert result.stderr == "ehmmzip: a.ehz: Input/output error\n"


def test_an_error_on_closing_standard_output(cli, source):
    setup = "before('close', lambda file: os.path.sameopenfile(file, 1) and fail(errno.EDQUOT))"
    assert "standard output: Dis" in cli.run(hooked(setup, "-c", "a"), status=1).stderr


@needs_linux
def test_running_out_of_memory(cli, tmp_path, old_target):
    write(tmp_path / "a", prose(100_000) * 300)

    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (60 << 20, 60 << 20))

    assert "a: out of memory" in cli.fails("-9f", "--rm", "a", preexec_fn=limit)


def test_verify_reads_back_what_reached_the_disk(cli, source, old_target):
    setup = """
write = os.write
def spoil(file, data):
    return write(file, data if file == 2 else bytes(data[:-1]) + bytes([data[-1] ^ 1]))
os.write = spoil
"""
    result = cli.run(hooked(setup, "-f", "--verify", "--rm", "a"), status=1)
    assert result.stderr.startswith("ehmmzip: a.ehz: verification failed: ")


def test_verify_on_a_stream_withholds_a_block_that_does_not_decode(cli, source):
    setup = """
from ehmmzip.codec import block_encoder as block
encode = block.encode_block
block.encode_block = lambda recipe, data, *a, **k: encode(recipe, bytes(data)[::-1], *a, **k)
"""
    assert cli.run(hooked(setup, "-c", "--verify", "a"), status=1).stdout == b""


def test_verify_changes_no_byte(cli, source, tmp_path):
    cli("--verify", "a")
    assert (tmp_path / "a.ehz").read_bytes() == cli("-c", "--verify", "a").stdout
    assert restored(tmp_path / "a.ehz") == TEXT


def test_rm_both_ways(cli, source, tmp_path):
    cli("compress", "--rm", "a")
    assert names(tmp_path) == ["a.ehz"]
    cli("decompress", "--rm", "a.ehz")
    assert names(tmp_path) == ["a"]
    assert source.read_bytes() == TEXT


def test_rm_comes_after_syncing_the_file_and_then_its_folder(cli, source):
    setup = """
before("fsync", lambda file: print("sync", "folder" if is_folder(file) else "file"))
before("link", lambda old, new: print("name", new))
before("unlink", lambda path: path == "a" and print("remove a"))
"""
    steps = cli.run(hooked(setup, "--rm", "a")).stdout.decode().splitlines()
    assert steps == ["sync file", "name a.ehz", "sync folder", "remove a"]


def test_rm_keeps_the_source_if_the_folder_cannot_be_synced(cli, source):
    setup = "before('fsync', lambda file: is_folder(file) and fail(errno.EIO))"
    assert "cannot sync" in cli.run(hooked(setup, "--rm", "a"), status=1).stderr
    assert source.read_bytes() == TEXT


@pytest.mark.parametrize(
    "script",
    [
        "ehmmzip --rm -c a > out",
        "ehmmzip --rm a -o >(cat > out)",
        "mkfifo pipe; cat pipe > out & ehmmzip --rm a -o pipe; wait",
    ],
)
def test_rm_keeps_the_source_of_a_stream(cli, source, tmp_path, script):
    assert "a: kept" in cli.shell(script).stderr
    assert source.read_bytes() == restored(tmp_path / "out") == TEXT


def test_rm_never_removes_a_fifo_or_a_name_for_standard_input(cli, source, tmp_path):
    cli.shell("mkfifo pipe; cat a > pipe & ehmmzip -f --rm pipe; wait")
    cli.shell("ln -s /dev/fd/0 stdin; ehmmzip -f --rm stdin -o out < a")
    assert names(tmp_path) == ["a", "out", "pipe", "pipe.ehz", "stdin"]


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_rm_of_a_link_needs_force_and_removes_only_that_name(cli, source, tmp_path, link):
    link(source, tmp_path / "b")
    assert "link" in cli.fails("--rm", "b")
    assert names(tmp_path) == ["a", "b"]
    cli("--rm", "-f", "b")
    assert names(tmp_path) == ["a", "b.ehz"]
    assert source.read_bytes() == restored(tmp_path / "b.ehz") == TEXT


CHANGES = """
def append():
    with open("a", "ab") as file:
        file.write(b"new")
def rewrite_and_hide():
    import time
    time.sleep(0.02)  # file times tick coarsely
    old = os.stat("a")
    with open("a", "r+b") as file:
        file.write(b"new")
    os.utime("a", ns=(old.st_atime_ns, old.st_mtime_ns))
def replace():
    os.unlink("a")
    append()
"""


@pytest.mark.parametrize("change", ["append", "rewrite_and_hide", "replace"])
def test_rm_keeps_a_source_that_changed_while_being_read(cli, source, old_target, change):
    setup = CHANGES + f"before('write', lambda file, _: file > 2 and {change}())"
    assert "a: changed" in cli.run(hooked(setup, "-f", "--rm", "a"), status=1).stderr
    assert b"new" in source.read_bytes()


def test_rm_keeps_a_source_that_changed_during_the_sync(cli, source):
    setup = CHANGES + "before('fsync', lambda file: is_folder(file) and append())"
    assert "a: changed" in cli.run(hooked(setup, "--rm", "a"), status=1).stderr
    assert source.read_bytes() == TEXT + b"new"


def test_without_rm_a_change_is_a_notice(cli, source):
    setup = CHANGES + "before('write', lambda file, _: file > 2 and append())"
    assert cli.run(hooked(setup, "a")).stderr == "ehmmzip: a: changed while being read\n"
    assert cli.run(hooked(setup, "-qf", "a")).stderr == ""


def test_a_file_system_without_links_modes_or_times(cli, source, tmp_path):
    setup = """
for name in ("link", "fchmod", "fchown", "utime"):
    before(name, lambda *_: fail(errno.EPERM))
before("fsync", lambda file: is_folder(file) and fail(errno.EINVAL))
"""
    errors = cli.run(hooked(setup, "--rm", "a")).stderr
    assert "cannot set its mode" in errors and "cannot set its time" in errors
    assert names(tmp_path) == ["a.ehz"]
    assert restored(tmp_path / "a.ehz") == TEXT


def test_a_read_only_folder(cli, tmp_path):
    folder = tmp_path / "folder"
    folder.mkdir()
    write(folder / "a")
    folder.chmod(0o555)
    errors = cli.run(unprivileged("folder/a"), status=1).stderr
    assert errors.endswith("a.ehz: cannot create a file in its folder: Permission denied\n")
    errors = cli.run(unprivileged("--rm", "folder/a", "-o", "out"), status=1).stderr
    assert errors == "ehmmzip: folder/a: cannot remove it: Permission denied\n"
    assert restored(tmp_path / "out") == TEXT
