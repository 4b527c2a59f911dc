"""Pipes, FIFOs, devices and closed descriptors."""

import os
import random
import socket
import stat
import subprocess
import time

import pytest
from cli.support import TEXT, names, needs_linux, restored, write, write_archive

import ehmmzip


@pytest.mark.parametrize("data", [b"", TEXT], ids=["empty", "text"])
def test_standard_input_to_standard_output(cli, tmp_path, data):
    archive = cli("compress", input=data).stdout
    assert archive == cli("-", input=data).stdout == ehmmzip.compress(data)
    assert cli("decompress", "-", input=archive).stdout == data
    assert names(tmp_path) == []


def test_fifos_and_process_substitution_as_input(cli, tmp_path):
    write(tmp_path / "a")
    cli.shell("mkfifo pipe; cat a > pipe & ehmmzip pipe; wait")
    assert restored(tmp_path / "pipe.ehz") == TEXT
    assert cli.shell("ehmmzip -d <(ehmmzip <(cat a))").stdout == TEXT


@pytest.mark.parametrize("flags", ["--block-size=1000", "-d"])
def test_short_reads_from_a_pipe_that_does_not_block(cli, flags):
    data, expected = TEXT, ehmmzip.compress(TEXT, block_size=1000)
    if flags == "-d":
        data, expected = expected, data
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    process = cli.start(flags, stdin=reading)
    os.close(reading)
    for start in range(0, len(data), 7):
        os.write(writing, data[start : start + 7])
        time.sleep(0.001)
    os.close(writing)
    assert process.communicate() == (expected, b"")


def test_short_writes_to_a_pipe_that_does_not_block(cli, tmp_path):
    noise = random.Random(1).randbytes(1 << 20)
    write_archive(tmp_path / "a.ehz", noise)
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    process = cli.start("-dc", "a.ehz", stdout=writing)
    os.close(writing)
    with open(reading, "rb", buffering=0) as pipe:
        assert b"".join(iter(lambda: pipe.read(500), b"")) == noise
    assert process.wait() == 0


def test_one_socket_as_both_input_and_output(cli):
    ours, theirs = socket.socketpair()
    with ours, ours.makefile("rb") as replies:
        with theirs:
            cli.start(stdin=theirs, stdout=theirs)
        ours.sendall(TEXT)
        ours.shutdown(socket.SHUT_WR)
        assert ehmmzip.decompress(replies.read()) == TEXT


def test_a_fifo_as_output_is_written_to_and_left_as_it_was(cli, tmp_path):
    write(tmp_path / "a").chmod(0o600)
    cli.shell("mkfifo -m 662 pipe; cat pipe > out & ehmmzip -f a -o pipe; wait")
    assert restored(tmp_path / "out") == TEXT
    assert (tmp_path / "pipe").stat().st_mode == stat.S_IFIFO | 0o662


def test_a_fifo_that_only_has_the_derived_name_needs_force(cli, tmp_path):
    write(tmp_path / "a")
    os.mkfifo(tmp_path / "a.ehz")
    assert "already exists" in cli.fails("a")


@needs_linux
def test_a_device_is_written_to_and_left_as_it_was(cli, tmp_path):
    # A copy of the null device, so that a fault here cannot harm the real one.
    device = tmp_path / "null"
    try:
        os.mknod(device, stat.S_IFCHR | 0o644, os.stat(os.devnull).st_rdev)
        device.write_bytes(b"")
    except PermissionError:
        pytest.skip("devices cannot be made here")
    before = device.stat()
    write(tmp_path / "a").chmod(0o600)
    cli("a", "-o", "null")
    cli("-f", "--rm", "--verify", "a", "-o", "null")
    after = device.stat()
    assert (after.st_ino, after.st_mode) == (before.st_ino, before.st_mode)
    assert "is a device" in cli.fails("null")
    assert ehmmzip.decompress(cli("-c", "null").stdout) == b""
    assert names(tmp_path) == ["a", "null"]


def test_a_name_for_standard_output_is_standard_output(cli, tmp_path):
    write_archive(tmp_path / "a.ehz")
    # Like /dev/stdout, but ours to lose.
    (tmp_path / "stdout").symlink_to("/dev/fd/1")
    cli.shell("echo first > out; ehmmzip -df a.ehz -o stdout >> out")
    assert (tmp_path / "out").read_bytes() == b"first\n" + TEXT
    assert (tmp_path / "stdout").is_symlink()


def test_a_descriptor_that_the_caller_did_not_open_is_refused(cli, tmp_path):
    write(tmp_path / "a")
    assert "Bad file descriptor" in cli.fails("-f", "a", "-o", "/dev/fd/3")


def test_standard_input_is_read_from_where_it_stands(cli, tmp_path):
    write(tmp_path / "a", b"header" + ehmmzip.compress(TEXT))
    with open(tmp_path / "a", "rb", buffering=0) as file:
        file.seek(len(b"header"))
        assert b"3000 bytes" in cli("info", stdin=file).stdout
        file.seek(len(b"header"))
        assert cli("-d", stdin=file).stdout == TEXT


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("ehmmzip -o out <&-", "standard input: Bad file descriptor"),
        ("ehmmzip -dc a.ehz >&-", "standard output: Bad file descriptor"),
        ("ehmmzip info a.ehz >&-", "standard output: Bad file descriptor"),
    ],
)
def test_a_closed_stream_that_is_needed_is_an_error(cli, tmp_path, script, message):
    write_archive(tmp_path / "a.ehz")
    assert cli.shell(script, status=1).stderr == f"ehmmzip: {message}\n"
    assert names(tmp_path) == ["a.ehz"]


def test_closed_streams_that_are_not_needed_do_no_harm(cli, tmp_path):
    write(tmp_path / "a")
    cli.shell("ehmmzip -v --report missing a <&- >&- 2>&-", status=1)
    assert restored(tmp_path / "a.ehz") == TEXT


def test_a_broken_standard_error_does_not_stop_the_work(cli, tmp_path):
    write(tmp_path / "a")
    write(tmp_path / "b")
    with subprocess.Popen(["true"], stdin=subprocess.PIPE) as reader:
        reader.wait()
        cli("-v", "--report", "a", "b", stderr=reader.stdin)
    assert restored(tmp_path / "b.ehz") == TEXT
