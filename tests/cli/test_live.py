"""`--flush-timeout`, and decoding an archive while it is written."""

import os
import select
import signal
import subprocess

import pytest
from cli.support import TEXT, names, prose, restored, wait_until, write
from codec.archives import split

import ehmmzip

LINES = [b"%d GET /orders/%d 200\n" % (n, n * n) for n in range(3)]


def send(process, data):
    process.stdin.write(data)
    process.stdin.flush()


def receive(process, size):
    data = b""
    while len(data) < size:
        assert select.select([process.stdout], [], [], 60)[0], "gave up waiting"
        data += (more := os.read(process.stdout.fileno(), size - len(data)))
        assert more, process.stderr.read()
    return data


def readable_so_far(path):
    return ehmmzip.Decompressor().decompress(path.read_bytes()) if path.exists() else b""


def test_each_line_passes_through_both_commands_while_the_pipe_is_quiet(cli):
    writer = cli.start("--flush-timeout=1", "-T2", stdin=subprocess.PIPE)
    reader = cli.start("-d", "-T4", stdin=writer.stdout)
    for line in LINES:
        send(writer, line)
        assert receive(reader, len(line)) == line
    writer.kill()
    assert reader.wait(60) == 1
    (message,) = reader.stderr.read().decode().splitlines()
    assert "standard input: block 4" in message and "unfinished" in message


def test_a_full_block_is_written_too_when_nothing_follows_it(cli):
    writer = cli.start("--flush-timeout=1", "-T2", "--block-size=3000", stdin=subprocess.PIPE)
    reader = cli.start("-d", "-T2", stdin=writer.stdout)
    send(writer, TEXT)
    assert receive(reader, len(TEXT)) == TEXT
    writer.stdin.close()
    assert (writer.wait(60), reader.wait(60), reader.stdout.read()) == (0, 0, b"")


def test_a_block_does_not_wait_for_the_rest_of_the_next(cli):
    data = prose(12_000)
    first, second, third, *rest = split(ehmmzip.compress(data, block_size=3000))
    reader = cli.start("-d", "-T4", stdin=subprocess.PIPE)
    for number, piece in enumerate([first + second[:9], second[9:] + third[:-1]]):
        send(reader, piece)
        assert receive(reader, 3000) == data[3000 * number :][:3000]
    assert reader.communicate(b"".join([third[-1:], *rest])) == (data[6000:], b"")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_named_output_grows_in_place_and_outlasts_a_kill(cli, tmp_path, number):
    write(tmp_path / "log.ehz", b"").chmod(0o600)
    writer = cli.start("--flush-timeout=1", "--verify", "-fo", "log.ehz", stdin=subprocess.PIPE)
    send(writer, LINES[0])
    wait_until(lambda: readable_so_far(tmp_path / "log.ehz") == LINES[0])
    writer.send_signal(number)
    writer.wait(60)
    assert names(tmp_path) == ["log.ehz"]
    assert (tmp_path / "log.ehz").stat().st_mode & 0o777 == 0o600
    assert cli("-dc", "log.ehz", status=1).stdout == LINES[0]
    cli.shell("echo again | ehmmzip --flush-timeout 1 >> log.ehz")
    assert cli("-dc", "--recover", "log.ehz", status=1).stdout == LINES[0] + b"again\n"


def test_a_live_output_still_replaces_nothing_without_force(cli, tmp_path):
    write(tmp_path / "out", b"old")
    assert "already exists" in cli.fails("--flush-timeout=1", "-o", "out", input=TEXT)
    assert (tmp_path / "out").read_bytes() == b"old"


def test_a_regular_file_gives_the_same_archive(cli, tmp_path):
    write(tmp_path / "a")
    cli("--flush-timeout=1", "--rm", "a")
    assert (tmp_path / "a.ehz").read_bytes() == ehmmzip.compress(TEXT)
    assert (names(tmp_path), restored(tmp_path / "a.ehz")) == (["a.ehz"], TEXT)


@pytest.mark.parametrize("timeout", ["0", "2000000000"])
def test_input_that_has_not_waited_long_enough_stays_in_its_block(cli, timeout):
    writer = cli.start("--flush-timeout", timeout, "-1", stdin=subprocess.PIPE)
    send(writer, data := bytes(200_000))  # more than a pipe holds, so the pipe has run dry between
    assert writer.communicate(TEXT)[0] == ehmmzip.compress(data + TEXT, 1)


def test_a_timeout_is_not_negative(cli):
    assert "--flush-timeout" in cli.fails("--flush-timeout=-1", status=2)
