"""Dictionaries: history before the first block, named by a hash."""

import gzip
import hashlib
import io
import pickle
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from codec.archives import EXPANDED, MORE, noise, parse, prose, rebuild, split
from codec.planner.deflate import writers
from codec.planner.deflate.encodings import as_text
from codec.planner.deflate.support import deflated

import ehmmzip
from ehmmzip.codec.decoder import decompress_stream
from ehmmzip.codec.info import read_info
from ehmmzip.codec.options import Options

OLD = noise(30_000)
NEW = OLD[:9000] + b"a change" + OLD[9000:20_000] + OLD[21_000:]
HASH = hashlib.sha256(OLD).digest()[:4]


@pytest.mark.parametrize("level", [1, 6, 9])
def test_a_patch_is_small(level):
    patch = ehmmzip.compress(NEW, level, dictionary=OLD)
    assert len(patch) < 150
    assert parse(patch)["dictionary"] == HASH
    assert ehmmzip.decompress(patch, dictionary=bytearray(OLD)) == NEW


def test_it_is_in_reach_of_independent_blocks():
    patch = ehmmzip.compress(NEW, block_size=8000, dictionary=OLD)
    assert len(patch) < 600
    assert not any(parse(block).get("sources") for block in split(patch))
    with ehmmzip.open(io.BytesIO(patch), dictionary=OLD) as file:
        file.seek(25_000)
        assert file.read() == NEW[25_000:]


@pytest.mark.parametrize("dictionary", [b"", b"a", OLD[:5000]])
def test_no_copy_runs_from_the_dictionary_into_the_data(dictionary):
    data = OLD[:5000] * 3
    archive = ehmmzip.compress(data, block_size=7000, window=9000, dictionary=dictionary)
    assert len(archive) < 5500
    assert ehmmzip.Decompressor(dictionary=dictionary).decompress(archive) == data


@pytest.mark.parametrize(("given", "cause"), [(None, "give it with -D"), (OLD[1:], "wrong dict")])
def test_a_missing_or_wrong_one_stops_all_output(given, cause):
    archive, sink = (
        ehmmzip.compress(noise(999, 1) + NEW, block_size=999, dictionary=OLD),
        io.BytesIO(),
    )
    with pytest.raises(ehmmzip.UnsupportedError, match=cause) as caught:
        decompress_stream(io.BytesIO(archive), sink, Options(dictionary=given))
    assert HASH.hex() in str(caught.value)
    assert sink.getvalue() == b""
    assert read_info(io.BytesIO(archive)).dictionaries == (HASH.hex(),)


def test_an_archive_without_one_ignores_it():
    joined = ehmmzip.compress(OLD[:3000] * 3) + ehmmzip.compress(NEW, dictionary=OLD)
    assert ehmmzip.decompress(joined, dictionary=OLD) == OLD[:3000] * 3 + NEW


def test_a_path_is_no_dictionary():
    with pytest.raises(ehmmzip.OptionError, match="bytes or a Dictionary, not str"):
        ehmmzip.compress(b"", dictionary="old.tar")


def test_it_keeps_its_own_bytes_and_pickles():
    given = bytearray(OLD)
    dictionary = ehmmzip.Dictionary(given)
    given.clear()
    patch = ehmmzip.compress(NEW, dictionary=dictionary)
    assert ehmmzip.decompress(patch, dictionary=pickle.loads(pickle.dumps(dictionary))) == NEW


def test_threads_share_one():
    text = prose(5000)
    messages = [text[start : start + 300] for start in range(0, 3000, 250)]
    shared = ehmmzip.Dictionary(text)
    with ThreadPoolExecutor(4) as pool:
        archives = list(pool.map(lambda each: ehmmzip.compress(each, dictionary=shared), messages))
        restored = list(
            pool.map(lambda each: ehmmzip.decompress(each, dictionary=shared), archives)
        )
    assert archives == [ehmmzip.compress(each, dictionary=text) for each in messages]
    assert restored == messages


def test_a_short_message_starts_no_thread(monkeypatch):
    monkeypatch.delattr(threading.Thread, "start")
    assert (
        ehmmzip.decompress(ehmmzip.compress(NEW[:300], dictionary=OLD), dictionary=OLD) == NEW[:300]
    )


@pytest.mark.parametrize("level", [1, 6, 9])
def test_the_experts_learn_from_it(level):
    """The message has the dictionary's words, in an order of its own."""
    samples, message = ehmmzip.Dictionary(prose(8000)), prose(200, seed=1)
    archive = ehmmzip.compress(message, level, dictionary=samples)
    assert "copies" not in parse(archive)
    assert (
        parse(archive)["payload_size"]
        < 0.6 * parse(ehmmzip.compress(message, level))["payload_size"]
    )
    assert ehmmzip.decompress(archive, dictionary=samples) == message


def zipped(text):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for start in range(0, len(text), 3000):
            member = zipfile.ZipInfo(f"{start}")
            archive.writestr(member, text[start : start + 3000], zipfile.ZIP_DEFLATED)
    return file.getvalue()


def as_png(text):
    return writers.as_png(
        [text[at : at + 300] for at in range(0, len(text), 300)], 3, deflate=deflated
    )


TEXT = OLD[:8000].hex(" ").encode() + b" "
EDITED = TEXT[:100] + b"a change" + TEXT[108:]
PACKERS = {
    "gzip": lambda text: gzip.compress(text, mtime=0),
    "zip": zipped,
    "png": as_png,
    "nested": lambda text: gzip.compress(zipped(text) + text[:3000], mtime=0),
}


@pytest.mark.parametrize("name", PACKERS)
def test_a_patch_of_a_packed_file_is_about_as_small_as_one_of_its_contents(name):
    old, new = map(PACKERS[name], (TEXT, EDITED))
    patch = ehmmzip.compress(new, dictionary=old)
    assert len(patch) < len(ehmmzip.compress(EDITED, dictionary=TEXT)) + 250 < len(new) // 20
    assert parse(patch)["more"] == EXPANDED
    assert ehmmzip.decompress(patch, dictionary=old) == new


def test_one_object_serves_archives_with_and_without_the_expansion():
    old, new = ehmmzip.Dictionary(zipped(TEXT)), zipped(EDITED)
    patches = [ehmmzip.compress(new, level, dictionary=old) for level in (6, 3, 6)]
    assert [bool(parse(each)["flags"] & MORE) for each in patches] == [True, False, True]
    assert ehmmzip.decompress(b"".join(patches), dictionary=old) == new * 3


def test_base64_stays_as_it_is_in_the_dictionary():
    patch = ehmmzip.compress(as_text(EDITED), dictionary=as_text(TEXT))
    assert len(patch) < 150 and not parse(patch)["flags"] & MORE


@pytest.mark.parametrize("more", [0, 2, 5, 129])
def test_further_flags_that_are_unknown_are_unsupported(more):
    patch = ehmmzip.compress(TEXT, dictionary=zipped(TEXT))
    with pytest.raises(ehmmzip.UnsupportedError, match="newer"):
        ehmmzip.decompress(rebuild(patch, more=more), dictionary=zipped(TEXT))
