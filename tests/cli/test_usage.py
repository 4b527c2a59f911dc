"""Help, completion, wrong usage and what gets imported."""

import bz2
import gzip
import lzma
import shlex
import sys

import pytest
from cli.support import TEXT, hooked, names, write

import ehmmzip
from ehmmzip.cli.commands import SUMMARIES, load


@pytest.mark.parametrize("name", SUMMARIES)
def test_every_help_has_examples_that_parse(cli, name):
    examples = cli(name, "-h").stdout.decode().partition("Example")[2]
    lines = [line.split("|")[0] for line in examples.splitlines() if f"  ehmmzip {name}" in line]
    assert lines
    for line in lines:
        load(name).make_context(name, shlex.split(line.split(">")[0])[2:])


def test_the_main_help_and_version(cli):
    text = cli("--help").stdout.decode()
    assert all(f"\n  {name} " in text for name in SUMMARIES)
    assert "-d, --decompress" in text and "Examples:" in text
    version = f"ehmmzip {ehmmzip.__version__}\n".encode()
    assert cli("--version").stdout == version
    assert cli.run([sys.executable, "-m", "ehmmzip", "-V"]).stdout == version


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compres a", "did you mean 'compress'?"),
        ("unzip a", "did you mean 'decompress'?"),
        ("-f x a", "did you mean 'decompress'?"),
        ("un-pack a", "did you mean 'decompress'?"),
        ("LS a", "did you mean 'info'?"),
        ("7zap2 a -- a", "the commands are compress, decompress"),
        ("help", "did you mean '--help'?"),
        ("-v compress a", "put the command first"),
        ("compress --bloc 1M a", "--block-size"),
        ("compress --model nonsense a", "fixed-share"),
        ("compress --model fixed-share:alpha=2 a", "alpha"),
        ("compress --experts o0,o99 a", "o99"),
        ("compress --block-size lots a", "like 4096, 64K"),
        ("compress --block-size 0 a", "block size"),
        ("compress -T -1 a", "-T"),
        ("compress -c -o out a", "-o and -c"),
        ("compress -o out a a", "single FILE"),
        ("compress --report --scheduler nowhere a", "--report and --scheduler"),
        ("--recover a", "needs -d"),
    ],
)
def test_wrong_usage_is_one_line_and_does_nothing(cli, tmp_path, command, message):
    write(tmp_path / "a")
    assert message in cli.fails(*command.split(), status=2)
    assert names(tmp_path) == ["a"]


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("gzip", gzip.compress(b"", mtime=0)),
        ("xz", lzma.compress(b"")),
        ("lzma", lzma.compress(b"", lzma.FORMAT_ALONE)),
        ("bzip2", bz2.compress(b"")),
        ("zstd", bytes.fromhex("28b52ffd240001000099e9d851")),
        ("zip", b"PK\5\6" + bytes(18)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_compressors_format_is_named(name, data):
    with pytest.raises(ehmmzip.DataError, match=f"^not an ehmmzip archive: it is in {name} format"):
        ehmmzip.decompress(data)
    with pytest.raises(ehmmzip.DataError, match=f"^trailing data in {name} format"):
        ehmmzip.decompress(ehmmzip.compress(b"") + data)


def test_the_format_is_named_before_the_suffix_is_blamed(cli, tmp_path):
    write(tmp_path / "a.gz", gzip.compress(TEXT))
    assert cli.fails("-d", "a.gz").endswith("it is in gzip format (try gzip -d)")


def test_a_library_that_cannot_be_loaded_is_one_line(cli):
    result = cli.run(hooked("sys.modules['numpy'] = None", "--report"), status=1)
    [line] = result.stderr.splitlines()
    assert "cannot load a library" in line and "numpy" in line


def test_a_quadratic_model_refuses_a_long_file_and_names_another(cli, tmp_path):
    write(tmp_path / "a", TEXT * 1000)
    line = cli.fails("--model", "run-length-exact", "a")
    assert line.startswith("ehmmzip: a: ") and line.count("run-length") >= 2
    assert names(tmp_path) == ["a"]


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("dec", "decompress"),
        ("compress --bl", "--block-size"),
        ("-d --reco", "--recover"),
        ("compress --model fixed-s", "fixed-share"),
        ("-d dec", "files"),
        ("book", "files"),
        ("info bo", "files"),
    ],
)
def test_completion_in_bash(cli, line, offered):
    words = ["ehmmzip", *line.split()]
    script = f"""
    complete() {{ handler=${{@: -2:1}}; }}
    compopt() {{ echo files; }}
    eval "$(_EHMMZIP_COMPLETE=bash_source ehmmzip)"
    COMP_WORDS=({shlex.join(words)}) COMP_CWORD={len(words) - 1}
    $handler ehmmzip
    echo "${{COMPREPLY[@]}}"
    """
    assert cli.shell(script).stdout.decode().split() == [offered]


@pytest.mark.parametrize("command", ["compress a", "a", "decompress -c b.ehz"])
def test_small_jobs_import_nothing_heavy(cli, tmp_path, command):
    write(tmp_path / "a")
    write(tmp_path / "b.ehz", ehmmzip.compress(TEXT))
    setup = "import atexit; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    loaded = set(cli.run(hooked(setup, *command.split())).stderr.split())
    assert "ehmmzip.kernel._native" in loaded
    heavy = {"numpy", "constriction", "logging", "concurrent.futures", "json", "decimal"}
    assert not loaded & heavy
