"""The flags that users bring from gzip, xz and zstd."""

import pytest
from cli.support import TEXT, names, prose, restored, write, write_archive

import ehmmzip
from ehmmzip.cli.synonyms import Translation

FLAGS = dict.fromkeys(["-c", "-d", "-e", "-k", "-z", "--rm", "--stdout", "-1", "-6", "-9"], 0)
FLAGS |= {"-o": 1, "-T": 1, "--memory": 1, "--range": 2}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("-12", "-9"),
        ("-c19e a", "-c -9 -e a"),
        ("-0 -06", "-1 -6"),
        ("-6T12", "-6 -T 12"),
        ("-o -12 -co-k", "-o -12 -c -o -k"),
        ("--range -12 -0", "--range -12 -0"),
        ("-k -- -12 --rm", "-k -- -12 --rm"),
        ("--rm -ck", "-c -k"),
        ("-k --rm -k --rm", "--rm"),
        ("--rm -o -k", "--rm -o -k"),
        ("-dc -z", "-c -z"),
        ("-z -d", "-z -d"),
        ("--to-stdout --memlimit=1G -M0", "--stdout --memory 1G --memory max"),
        ("--memory 0", "--memory 0"),
        ("- -c- --uncompress --stdout=1", "- -c- --uncompress --stdout=1"),
    ],
)
def test_translation(typed, meant):
    assert Translation(typed.split(), FLAGS, {}).words == meant.split()


def test_a_level_beyond_the_highest_is_the_highest_with_a_notice(cli):
    result = cli("-19en", "--no-progress", "--memlimit=50%", input=TEXT)
    assert result.stdout == ehmmzip.compress(TEXT, 9)
    assert result.stderr == "ehmmzip: there is no level 19; using 9, the highest\n"
    assert cli("compress", "-12q", input=TEXT).stderr == ""


def test_a_suffix_and_the_later_of_keep_and_remove(cli, tmp_path):
    write(tmp_path / "a")
    write_archive(tmp_path / "b.ehz")
    cli("-dz", "-k", "--rm", "-S", ".z", "a")
    assert names(tmp_path) == ["a.z", "b.ehz"]
    cli("--uncompress", "--rm", "-k", "--suffix=.z", "a.z", "b.ehz")
    assert names(tmp_path) == ["a", "a.z", "b", "b.ehz"]
    assert (tmp_path / "a").read_bytes() == TEXT
    for suffix in "", "/x":
        assert "suffix" in cli.fails("-fS", suffix, "a", status=2)


def test_a_memory_limit_that_one_thread_passes_gives_one_notice_and_the_same_archive(cli, tmp_path):
    data = write(tmp_path / "a", prose(9000)).read_bytes()
    (line,) = cli("--memory=1M", "--verify", "--block-size=3000", "-T3", "a").stderr.splitlines()
    assert line.startswith("ehmmzip: a: one thread needs up to ")
    assert (tmp_path / "a.ehz").read_bytes() == ehmmzip.compress(data, block_size=3000)
    assert cli("compress", "-qf", "--memory=1M", "a").stderr == ""
    assert restored(tmp_path / "a.ehz") == data
