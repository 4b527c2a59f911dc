"""`decompress --range`."""

import io
import os
import random

import click
import pytest
from cli.support import TEXT, names, prose, write, write_archive
from codec.archives import split

import ehmmzip
from ehmmzip.cli.commands.decompress import command
from ehmmzip.codec import decoder
from ehmmzip.codec.options import Options
from ehmmzip.codec.reader import decompress_range


class Pipe(io.BytesIO):
    def seekable(self):
        return False


def part(source, start, end, threads=2):
    decompress_range(source, output := io.BytesIO(), Options(threads=threads), start, end)
    return output.getvalue()


@pytest.mark.parametrize("kind", [io.BytesIO, Pipe])
def test_any_range_is_a_slice(kind):
    generator = random.Random(0)
    pieces = [generator.randbytes(500) for _ in range(3)]
    first = b"".join(generator.choices(pieces, k=9))
    linked = ehmmzip.compress(first, 1, block_size=500, window=2000)
    archive = linked + bytes(9) + ehmmzip.compress(TEXT[:700], 1, block_size=500)
    data = first + TEXT[:700]
    assert len(linked) < len(first) * 0.7
    edges = [0, 1, 499, 500, 501, 2222, 4000, 4499, 4500, 4501, 5000, 5199, 5200, 9999]
    for start in edges:
        for end in edges[edges.index(start) :]:
            assert part(kind(archive), start, end) == data[start:end]


@pytest.mark.parametrize("kind", [io.BytesIO, Pipe])
@pytest.mark.parametrize(
    ("start", "end", "needed"), [(1000, 2000, [1]), (2999, 5001, [2, 3, 4, 5]), (1500, 1500, [])]
)
def test_only_the_blocks_in_the_range_are_decoded(monkeypatch, kind, start, end, needed):
    data, decoded, real = prose(9000), [], decoder._decode
    blocks = split(ehmmzip.compress(data, 1, block_size=1000))

    def watched(recipe, block, *rest):
        decoded.append(block.header.number)
        return real(recipe, block, *rest)

    monkeypatch.setattr(decoder, "_decode", watched)
    archive = b"".join(blocks[: max(needed, default=1) + 1]) + b"whatever follows is never read"
    assert part(kind(archive), start, end, threads=4) == data[start:end]
    assert sorted(decoded) == needed


def test_the_command_leaves_the_original_and_its_time_alone(cli, tmp_path):
    os.utime(write_archive(tmp_path / "a.ehz", block_size=1000), (1, 1))
    write(tmp_path / "a", b"kept")
    assert cli("decompress", "-f", "--range", "1K:", "a.ehz").stdout == TEXT[1024:]
    cli("-d", "--range=:1500", "a.ehz", "-o", "head")
    assert (tmp_path / "head").read_bytes() == TEXT[:1500]
    assert (tmp_path / "head").stat().st_mtime > 1
    assert (tmp_path / "a").read_bytes() == b"kept"
    piped = cli("-d", "--range=2990:1G", input=(tmp_path / "a.ehz").read_bytes())
    assert piped.stdout == TEXT[2990:]


def test_damage_in_the_range_is_an_error(cli, tmp_path):
    write(tmp_path / "a.ehz", ehmmzip.compress(TEXT, block_size=2000)[:-1])
    assert "a.ehz: block 2: truncated" in cli.fails("-d", "--range=1999:2001", "a.ehz", "-o", "b")
    assert names(tmp_path) == ["a.ehz"]
    with pytest.raises(ehmmzip.DataError, match="not an ehmmzip archive"):
        part(io.BytesIO(TEXT), 0, 0)


@pytest.mark.parametrize("text", ["", "5", "1:2:3", "-1:5", "1:-5", "a:b", "1.5:2", "9:8", "1-5"])
def test_a_malformed_range_is_refused(text):
    with pytest.raises(click.BadParameter):
        command.make_context("decompress", [f"--range={text}"])


@pytest.mark.parametrize("flags", ["-d --rm -o b", "-d --recover", "-t"])
def test_flags_that_do_not_go_with_a_range(cli, tmp_path, flags):
    write_archive(tmp_path / "a.ehz")
    assert "--range" in cli.fails("--range=:5", *flags.split(), "a.ehz", status=2)
    assert names(tmp_path) == ["a.ehz"]
