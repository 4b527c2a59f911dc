"""What users of gzip, xz and zstd type without thinking, and tar and make."""

import json
import os
import re
import stat

import pytest
from cli.support import (
    TEXT,
    names,
    needs,
    needs_linux,
    needs_root,
    prose,
    restored,
    unprivileged,
    write,
    write_archive,
)

import ehmmzip
from ehmmzip.codec.format.container.headers import DEFAULT_WINDOW
from ehmmzip.codec.format.recipe import make_recipe

MOMENT = 1_234_567_890_123_456_789


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_success_is_silent_and_keeps_the_source(cli, tmp_path):
    source = write(tmp_path / "a")
    result = cli("compress", "a")
    assert (result.stdout, result.stderr) == (b"", "")
    source.unlink()
    result = cli("decompress", "a.ehz")
    assert (result.stdout, result.stderr) == (b"", "")
    assert names(tmp_path) == ["a", "a.ehz"]
    assert source.read_bytes() == TEXT


def test_gzip_flags(cli, tmp_path):
    write(tmp_path / "a")
    cli("a", "-k9")
    assert (tmp_path / "a.ehz").read_bytes() == ehmmzip.compress(TEXT, level=9)
    assert cli("-dc", "a.ehz").stdout == TEXT
    assert b"3000 bytes" in cli("-l", "a.ehz").stdout
    cli("-td", "--rm", "a.ehz")
    assert names(tmp_path) == ["a", "a.ehz"]


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        *((f"-{level}", {"level": level}) for level in range(1, 10)),
        ("-9 --fast", {"level": 1}),
        ("-1 --best -T0", {"level": 9}),
        ("--block-size 1K -T 3", {"block_size": 1024}),
        ("--model bayes --experts o0,o2", {"model": "bayes", "experts": "o0,o2"}),
    ],
)
def test_options_give_the_archive_that_the_library_gives(cli, flags, options):
    assert cli("compress", *flags.split(), input=TEXT).stdout == ehmmzip.compress(TEXT, **options)


def test_the_flags_form_the_levels_that_the_help_describes():
    assert [make_recipe(flag).level for flag in range(1, 10)] == [1, 3, 3, 6, 6, 6, 8, 8, 9]


def test_several_files_go_on_after_a_failure(cli, tmp_path):
    write(tmp_path / "a")
    write(tmp_path / "b")
    assert cli.fails("a", "missing", "b") == "ehmmzip: missing: No such file or directory"
    assert restored(tmp_path / "a.ehz") == restored(tmp_path / "b.ehz") == TEXT


def test_several_files_to_standard_output_are_joined(cli, tmp_path):
    write(tmp_path / "a")
    write(tmp_path / "b", b"end")
    archive = cli("-c", "a", "-", "b", input=b"middle").stdout
    assert cli("-d", input=archive).stdout == TEXT + b"middle" + b"end"


def test_names_that_look_like_options_or_commands(cli, tmp_path):
    write(tmp_path / "test")
    write(tmp_path / "-d")
    write(tmp_path / "tests")
    cli("--", "test", "-d")
    cli("tests")
    assert names(tmp_path) == ["-d", "-d.ehz", "test", "test.ehz", "tests", "tests.ehz"]


def test_an_archive_named_dash_is_restored_to_a_file(cli, tmp_path):
    write_archive(tmp_path / "-.ehz")
    assert cli("-d", "--", "-.ehz").stdout == b""
    assert (tmp_path / "-").read_bytes() == TEXT


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("compress folder", "folder: is a folder; .* tar -I ehmmzip"),
        ("compress -f a -o folder", "folder: is a folder"),
        ("compress -f a.ehz", "a.ehz: already ends in .ehz; .*-d.* -o"),
        ("decompress a", "a: is not named like FILE.ehz; .* -o"),
        ("decompress folder/.ehz", "folder/.ehz: is not named like FILE.ehz"),
        ("compress a -o missing/out", "missing/out: .*No such file"),
    ],
)
def test_refusals_say_what_to_do(cli, tmp_path, command, advice):
    (tmp_path / "folder").mkdir()
    for name in ("a", "a.ehz", "folder/.ehz"):
        write_archive(tmp_path / name)
    assert re.match(f"ehmmzip: {advice}", cli.fails(*command.split()))
    assert names(tmp_path) == ["a", "a.ehz", "folder"]


def test_any_suffix_works_once_the_output_is_named(cli, tmp_path):
    write(tmp_path / "a.ehz")
    assert cli.shell("ehmmzip a.ehz -o b; ehmmzip -dc b").stdout == TEXT


@needs_linux
def test_odd_names_work_and_are_printed_safely(cli, tmp_path):
    name = b"caf\xe9 \x1b[2J\n\xe2\x80\xae\xc3\xa9"
    shown = r"caf\xe9 \x1b[2J\n\u202e" + "\xe9"
    source = write(tmp_path / os.fsdecode(name))
    assert cli("-v", "--rm", name).stderr.startswith(f"{shown}: 3000 -> ")
    assert cli.fails(name) == f"ehmmzip: {shown}: No such file or directory"
    assert cli("info", name + b".ehz").stdout.decode().startswith(f"{shown}.ehz\n")
    [record] = json.loads(cli("info", "--json", name + b".ehz").stdout)
    assert os.fsencode(record["file"]) == name + b".ehz"
    plain = cli.environment | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert cli("-dv", name + b".ehz", env=plain).stderr.isascii()
    assert source.read_bytes() == TEXT


def test_the_longest_names(cli, tmp_path):
    longest = os.pathconf(tmp_path, "PC_NAME_MAX")
    fits, too_long = "a" * (longest - len(".ehz")), "b" * longest
    write(tmp_path / fits)
    write(tmp_path / too_long)
    assert cli.fails("--rm", fits, too_long).endswith("b.ehz: File name too long")
    assert names(tmp_path) == [fits + ".ehz", too_long]


def test_mode_and_time_are_copied_both_ways_but_not_setuid(cli, tmp_path):
    source = write(tmp_path / "a")
    source.chmod(0o6551)
    os.utime(source, ns=(MOMENT, MOMENT))
    kept = source.stat().st_mtime_ns
    cli.shell("umask 077; ehmmzip --verify a; ehmmzip -d a.ehz -o b")
    for path in (tmp_path / "a.ehz", tmp_path / "b"):
        assert (mode(path), path.stat().st_mtime_ns) == (0o551, kept)


@pytest.mark.parametrize("command", ["ehmmzip --no-copy-stat a", "ehmmzip -o a.ehz < a"])
def test_otherwise_the_mode_follows_the_umask(cli, tmp_path, command):
    source = write(tmp_path / "a")
    source.chmod(0o700)
    os.utime(source, ns=(MOMENT, MOMENT))
    cli.shell(f"umask 027; {command}")
    assert mode(tmp_path / "a.ehz") == 0o640
    assert (tmp_path / "a.ehz").stat().st_mtime_ns > MOMENT


@needs_root
def test_root_copies_the_owner(cli, tmp_path):
    os.chown(write(tmp_path / "a"), 1234, 5678)
    cli("a")
    status = (tmp_path / "a.ehz").stat()
    assert (status.st_uid, status.st_gid) == (1234, 5678)


@needs_root
def test_a_group_that_cannot_be_copied_passes_on_no_rights(cli, tmp_path):
    source = write(tmp_path / "a")
    os.chown(source, -1, 5678)
    source.chmod(0o664)
    assert cli.run(unprivileged("a")).stderr == ""
    assert mode(tmp_path / "a.ehz") == 0o644


def test_verbose_prints_sizes_and_speed(cli, tmp_path):
    write(tmp_path / "a")
    line = cli("-v", "a").stderr
    size = (tmp_path / "a.ehz").stat().st_size
    figures = rf"bytes \({size / 3000:.1%}\), [\d.]+ s, [\d.]+ \w+/s"
    assert re.fullmatch(rf"a: 3000 -> {size} {figures}\n", line)
    assert re.fullmatch(rf"a.ehz: {size} -> 3000 {figures}, OK\n", cli("-tv", "a.ehz").stderr)
    assert cli("-v", input=b"").stderr.startswith("standard input: 0 -> ")


def test_a_report_goes_to_standard_error_and_changes_no_byte(cli):
    result = cli("compress", "--report", "--experts=o0,o3", input=TEXT)
    assert result.stdout == ehmmzip.compress(TEXT, experts="o0,o3")
    assert "o3" in result.stderr and "proven bound" in " ".join(result.stderr.split())


def test_info(cli, tmp_path):
    first = ehmmzip.compress(TEXT, block_size=1000)
    archive = write(tmp_path / "a.ehz", first + ehmmzip.compress(b"x", model="bayes"))
    size = archive.stat().st_size
    [record] = json.loads(cli("info", "--json", "missing", "a.ehz", status=1).stdout)
    recipes, memory = record.pop("recipes"), record.pop("memory_bytes")
    assert record == {
        "file": "a.ehz",
        "format": 2,
        "window_bytes": DEFAULT_WINDOW,
        "dictionaries": [],
        "original_bytes": 3001,
        "compressed_bytes": size,
        "ratio": size / 3001,
        "archives": 2,
        "blocks": 4,
        "stored_blocks": 1,
        "unpacked_blocks": 0,
        "unpacked_bytes": 3001,
        "largest_block_bytes": 1000,
    }
    assert "6" in recipes[0] and "bayes" in recipes[1]
    text = cli("info", input=archive.read_bytes()).stdout.decode()
    for fact in ("3001 bytes", f"{size} bytes", f"{size / 3001:.1%}", *recipes, "2 joined"):
        assert fact in text
    # The figure is what the decoder really asks for, also as it is printed.
    cli("test", f"--memory={memory}", "a.ehz")
    cli("test", "--memory", re.search(r"memory +(.*) a thread", text)[1], "a.ehz")
    assert "memory" in cli.fails("test", f"--memory={memory - 1}", "a.ehz")


@needs_linux
@needs("tar")
@pytest.mark.parametrize("program", ["ehmmzip", "ehmmzip -9 -T2 --model bayes --block-size 8K"])
def test_tar_both_ways(cli, tmp_path, program):
    (tmp_path / "tree/deep").mkdir(parents=True)
    write(tmp_path / "tree/deep/a", prose(20_000))
    cli.run(["tar", "-I", program, "-cf", "tree.tar.ehz", "tree"])
    assert restored(tmp_path / "tree.tar.ehz")[257:262] == b"ustar"
    (tmp_path / "copy").mkdir()
    cli.run(["tar", "-I", program, "-xf", "tree.tar.ehz", "-C", "copy"])
    assert (tmp_path / "copy/tree/deep/a").read_bytes() == prose(20_000)


@needs_linux
@needs("tar")
def test_tar_notices_a_truncated_archive(cli, tmp_path):
    write(tmp_path / "a")
    archive = cli.run(["tar", "-I", "ehmmzip", "-cf", "-", "a"]).stdout
    write(tmp_path / "a.tar.ehz", archive[:-1])
    assert "truncated" in cli.run(["tar", "-I", "ehmmzip", "-tf", "a.tar.ehz"], status=2).stderr


@needs("make")
def test_make_rebuilds_only_after_a_change(cli, tmp_path):
    rules = "%.ehz: %\n\tehmmzip -f $<\n%.copy: %.ehz\n\tehmmzip -df $< -o $@\n.SECONDARY:\n"
    (tmp_path / "Makefile").write_text(rules)
    source = write(tmp_path / "a")
    os.utime(source, ns=(MOMENT, MOMENT))
    cli.run(["make", "a.copy"])
    cli.run(["make", "--question", "a.copy"])
    write(source, b"changed")
    os.utime(source, ns=(MOMENT, MOMENT + 1000))
    cli.run(["make", "--question", "a.copy"], status=1)
    cli.run(["make", "a.copy"])
    assert (tmp_path / "a.copy").read_bytes() == b"changed"


def test_a_page_is_written_whatever_matplotlib_is_told(cli, tmp_path):
    write(tmp_path / "matplotlibrc", b"no such: setting\n")
    environment = cli.environment | {"MPLBACKEND": "none such"}
    assert cli("report", "--html", "out.html", input=TEXT, env=environment).stderr == ""
    assert b"<svg" in (tmp_path / "out.html").read_bytes()
