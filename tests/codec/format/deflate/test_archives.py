"""Archives of deflated files, through the library and the command."""

import io
import json
import subprocess
import sys
import zlib

import pytest
from codec import archives
from codec.planner.deflate import writers
from codec.planner.deflate.support import deflated
from kernel import samples

import ehmmzip
from ehmmzip.codec.info import read_info
from ehmmzip.codec.options import Options
from ehmmzip.codec.recovery import recover_stream

TEXT = samples.prose(7000) + samples.markup(12_000)
PACKED = writers.as_gzip(deflated(TEXT))
MEMBERS = [
    writers.as_member(deflated(samples.noise(3000, seed).hex().encode()), b"%d" % seed)
    for seed in range(6)
]
BLOCKS = {"level": 1, "unpack": True, "block_size": 13_000, "window": 1 << 20}


def info(archive):
    return read_info(io.BytesIO(archive))


def test_a_gzip_costs_about_what_its_contents_do(monkeypatch):
    archive = ehmmzip.compress(PACKED)
    assert len(archive) <= len(ehmmzip.compress(TEXT)) + 60 < len(PACKED)
    monkeypatch.delattr(zlib, "compress")
    monkeypatch.delattr(zlib, "compressobj")
    assert ehmmzip.decompress(archive) == PACKED


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"level": 3}, 0),
        ({"level": 4}, 1),
        ({"level": 9}, 1),
        ({"unpack": False}, 0),
        ({"level": 1, "unpack": True}, 1),
        ({"experts": "o1"}, 0),
        ({"dictionary": TEXT}, 1),
        ({"dictionary": PACKED}, 0),
        ({"dictionary": MEMBERS[0]}, 1),
    ],
)
def test_when_it_is_on(options, expected):
    archive = ehmmzip.compress(PACKED, **options)
    assert info(archive).unpacked_blocks == expected
    assert ehmmzip.decompress(archive, dictionary=options.get("dictionary")) == PACKED


def test_a_tiny_stream_is_unpacked_only_if_that_pays():
    for size in range(70, 700, 90):
        data = writers.as_gzip(deflated(samples.markup(size)))
        assert len(ehmmzip.compress(data)) <= len(ehmmzip.compress(data, unpack=False)) + 2


def test_the_flag_and_info():
    def run(*arguments, given):
        command = [sys.executable, "-m", "ehmmzip", *arguments]
        return subprocess.run(command, input=given, capture_output=True, check=True).stdout

    assert run("compress", "--no-unpack", given=PACKED) == ehmmzip.compress(PACKED, unpack=False)
    (record,) = json.loads(run("info", "--json", given=run("compress", given=PACKED)))
    assert record["unpacked_blocks"] == 1
    assert len(TEXT) < record["unpacked_bytes"] < len(TEXT) + 60


def test_the_bytes_do_not_depend_on_threads_or_on_how_the_input_comes():
    data = b"".join(MEMBERS)
    archive = ehmmzip.compress(data, threads=1, **BLOCKS)
    assert info(archive).unpacked_blocks == 3
    compressor = ehmmzip.Compressor(threads=3, **BLOCKS)
    parts = [compressor.compress(data[at : at + 777]) for at in range(0, len(data), 777)]
    assert b"".join(parts) + compressor.flush() == archive
    assert ehmmzip.decompress(archive, threads=3) == data


def test_a_flush_in_the_middle_of_a_stream_loses_nothing():
    output = io.BytesIO()
    with ehmmzip.open(output, "wb") as file:
        file.write(PACKED[:3000])
        file.flush()
        file.write(PACKED[3000:] + PACKED)
    assert ehmmzip.decompress(output.getvalue()) == PACKED * 2


def test_zips_share_members_that_were_packed_in_other_ways():
    noise = samples.noise(5000).hex().encode()
    one, other = (writers.as_member(deflated(noise, level), b"name") for level in (1, 9))
    once = len(ehmmzip.compress(one, **BLOCKS))
    assert len(ehmmzip.compress(one + other, **BLOCKS)) < once + 200


def test_seeking_counts_original_bytes():
    data = b"".join(MEMBERS + MEMBERS[:2])
    with ehmmzip.open(io.BytesIO(ehmmzip.compress(data, **BLOCKS))) as file:
        for position in len(data) - 100, 5, len(data) // 2:
            file.seek(position)
            assert file.read(4000) == data[position : position + 4000]


def test_recovery_loses_a_damaged_block_and_those_that_copy_from_it():
    archive = bytearray(ehmmzip.compress(b"".join(MEMBERS + MEMBERS[:2]), **BLOCKS))
    archive[200] ^= 1
    output = io.BytesIO()
    problems = recover_stream(io.BytesIO(archive), output, Options()).problems
    assert [problem.partition(":")[0] for problem in problems] == ["block 1", "block 4"]
    # A block that ends before a stream keeps that stream's header.
    assert output.getvalue() == b"".join(MEMBERS[2:] + MEMBERS[:1])[31 : -len(MEMBERS[0]) + 31]


def test_the_unpacked_size_counts_against_the_limits():
    data = writers.as_gzip(deflated(TEXT[:150] * 9000 + TEXT))
    archive = ehmmzip.compress(data, 1, unpack=True)
    needed = info(archive).memory
    assert needed > info(ehmmzip.compress(data, 1)).memory + 4_000_000
    with pytest.raises(ehmmzip.LimitError, match="memory"):
        ehmmzip.decompress(archive, memory=needed - 1)
    with pytest.raises(ehmmzip.LimitError, match="size limit"):
        ehmmzip.decompress(archive, max_size=len(data) - 1)
    assert ehmmzip.decompress(archive, memory=needed, max_size=len(data)) == data


def test_a_header_may_not_claim_any_swelling():
    fields = archives.parse(ehmmzip.compress(PACKED))
    with pytest.raises(ehmmzip.DataError, match="unpacked length"):
        ehmmzip.decompress(archives.build(fields | {"unpacked_length": 513 * len(PACKED)}))
    with pytest.raises(ehmmzip.DataError, match="block 1"):
        ehmmzip.decompress(archives.build(fields | {"length": len(PACKED) - 1}))


def test_a_report_tells_of_the_real_archive():
    for options in {}, {"unpack": False}:
        archive = ehmmzip.compress(PACKED, **options)
        for report in ehmmzip.report(PACKED, **options), ehmmzip.report(archive):
            assert report["compressed_bytes"] == len(archive)
            assert ("deflate" in report["blocks"][0]["filters"]) == (not options)
