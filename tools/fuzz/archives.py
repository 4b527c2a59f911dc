"""Seeded mutation fuzzing of the parsers, the planner, copies and the unpacking of deflate.

    PYTHONPATH=tests python tools/fuzz/archives.py container --seconds 600 --seed 1

Checksums are made valid again after most mutations, so that inputs get past them. An input whose
outcome is new joins the corpus. Anything but a result or a one-line `ehmmzip.Error` is a finding,
and so is any disagreement between the readers.
"""

import faulthandler
import io
import itertools
import random
import re
import time
from collections import Counter
from zlib import crc32

import click
from deflated import (
    check_expansion,
    check_side,
    check_text,
    check_unpacking,
    files,
    side_seeds,
    text_seeds,
    unpacking_seeds,
)
from kernel.support import RECIPES, compress_with
from planned import check_plan, check_planner, plan_seeds, planner_seeds
from splitter import check_splitter, splitter_seeds

import ehmmzip
from ehmmzip.codec.encoder import compress_stream
from ehmmzip.codec.format.container.headers import (
    MAGIC,
    Header,
    Order,
    escape,
    read_header,
    short_mask,
)
from ehmmzip.codec.format.copies.listing import Copies
from ehmmzip.codec.format.recipe import MAX_RECIPE_BYTES, describe_recipe, make_recipe, read_recipe
from ehmmzip.codec.info import read_info
from ehmmzip.codec.options import Options
from ehmmzip.codec.recovery import recover_stream
from ehmmzip.experts.catalogue import EXPERTS
from ehmmzip.models.catalogue import describe_models

TEXT = b"each expert has its day, and each day has its expert; " * 4
DICTIONARY = random.Random(1).randbytes(300)
LIMITS = {"max_size": 1 << 14, "memory": 1 << 30, "dictionary": ehmmzip.Dictionary(DICTIONARY)}
EDGES = [0, 1, 2, 127, 128, 255, 1 << 14, 1 << 30, (1 << 30) + 1, 1 << 32, (1 << 64) - 1, 1 << 64]
NUMBERS = ["0", "1", "2", "3", "-1", "0.5", "0.01", "1e-9", "1e-320", "0.9999999999999999", "40"]
NUMBERS += ["256", "65536", "1e6", "1e308", "1e999", "nan", "9" * 30]
TOKENS = [MAGIC, MAGIC + b"\0", b"\xff" * 10, b"\x80", b",", b"/", b":", b"="]
TOKENS += [number.encode() for number in NUMBERS]
MODELS = describe_models()
POOLS = [None, "o0", "o0,o1", "o16,o3,o0,o1"]
HANG_SECONDS = 120
FIRST_PRESET = 3  # as a stream's first byte


def mutate_bytes(data, generator, corpus):
    data = bytearray(data)
    for _ in range(generator.choice([1, 1, 1, 2, 5])):
        start = generator.randrange(len(data) + 1)
        span = slice(start, start + generator.choice([0, 1, 1, 1, 2, 8, len(data)]))
        donor = generator.choice(corpus)
        cut = generator.randrange(len(donor) + 1)
        data[span] = generator.choice(
            [
                b"",
                bytes(byte ^ 1 << generator.randrange(8) for byte in data[span]),
                bytes((byte + generator.choice([1, -1])) % 256 for byte in data[span]),
                generator.randbytes(len(data[span])),
                data[span] * generator.choice([2, 3, 40]),
                generator.choice(TOKENS),
                donor[cut : cut + generator.randrange(20)],
            ]
        )
    return bytes(data[: 2 * MAX_RECIPE_BYTES])


def attempt(function, *arguments, **options):
    """The result, or the error if it is one that a user should see."""
    try:
        return function(*arguments, **options)
    except (ehmmzip.DataError, ehmmzip.UnsupportedError, ehmmzip.LimitError) as error:
        assert str(error).isprintable(), f"not one printable line: {error!r}"
        return error


def outcome(result):
    """The kind of a result: its message without the particulars."""
    if not isinstance(result, Exception):
        return "accepted"
    text = re.sub(r"""^(archive \d+, )?block \d+: | ['"].*""", "", str(result))
    return re.sub(r"\d[\d.,a-fx]*", "N", text)[:90]


def container_seeds():
    mixed = TEXT + random.Random(0).randbytes(100) + MAGIC
    seeds = [ehmmzip.compress(b""), ehmmzip.compress(TEXT), ehmmzip.compress(TEXT, 1)]
    seeds += [ehmmzip.compress(mixed, experts="o0,o2", block_size=size) for size in (64, 110)]
    seeds += [compress_with(RECIPES[f"fixed-{level}"], TEXT) for level in (1, 6)]
    far = random.Random(2).randbytes(500)
    far += far[200:] + b"!" + far[:350] + DICTIONARY[40:] + far[100:300] * 2 + b"?" + far[300:]
    options = {"experts": "o0", "block_size": 400}
    seeds += [ehmmzip.compress(far, window=size, **options) for size in (700, 1 << 20)]
    seeds += [ehmmzip.compress(far, window=900, dictionary=DICTIONARY, **options)]
    seeds += [ehmmzip.compress(far[:50] * 100, 1)]
    return [*seeds, seeds[3] + seeds[0] + bytes(5) + seeds[4], seeds[7] + seeds[8] + bytes(9)]


def with_payload(header, payload):
    """The header, with the size and the checksums that go with another payload."""
    header = header._replace(payload_size=len(payload), payload_checksum=crc32(payload))
    mask = short_mask(payload) if header.short else 0
    return header._replace(data_checksum=header.data_checksum ^ mask)


def mutate_copies(header, payload, generator):
    """Change one number in the list, which is then written as a sound encoder would."""
    start = header.unpacked_offset + len(DICTIONARY) * bool(header.dictionary)
    packed = payload[: header.list_size]
    copies = attempt(Copies.unpack, packed, header.copies, start, header.unpacked_length)
    if isinstance(copies, Exception):
        return header.pack() + payload
    place = generator.randrange(len(copies.fields))
    near = copies.fields[place] + generator.choice([-400, -1, 1, 400, generator.randint(-999, 999)])
    copies.fields[place] = generator.choice([near, near, generator.choice(EDGES)]) % (1 << 64)
    packed = Copies.of(copies.each(), start).packed
    payload = packed + payload[header.list_size :]
    return with_payload(header._replace(list_size=len(packed)), payload).pack() + payload


def mutate_block(piece, generator, corpus):
    stream = io.BytesIO(piece)
    header = attempt(read_header, stream.read)
    if isinstance(header, Exception):
        return mutate_bytes(piece, generator, corpus)
    payload = stream.read()
    if header.copies and generator.random() < 0.4:
        return mutate_copies(header, payload, generator)
    choice = generator.randrange(4)
    if choice == 0:  # the header's bytes, with its size and checksum made to fit
        body = mutate_bytes(header.pack()[len(MAGIC) + 2 : -4], generator, corpus)[:127]
        checked = MAGIC + bytes([generator.choice([2] * 8 + [0, 1, 1, 3]), len(body)]) + body
        return checked + crc32(checked).to_bytes(4, "little") + payload
    if choice == 1:
        payload = mutate_bytes(payload, generator, corpus)
        if header.stored:
            header = header._replace(length=len(payload), data_checksum=crc32(payload))
        payload = escape(payload)
        header = with_payload(header, payload)
    elif choice == 2:
        name = generator.choice(
            ["length", "payload_size", "number", "offset", "window", "copies", "list_size"]
        )
        near = max(0, getattr(header, name) + generator.randint(-2, 2))
        header = header._replace(**{name: generator.choice([near, generator.choice(EDGES)])})
    else:
        name = generator.choice(["stored", "last", "link", "data_checksum", "literal_checksum"])
        header = header._replace(**{name: not getattr(header, name)})
    return header.pack() + payload


def relink(pieces):
    """Give each block the place that the block before it calls for."""
    previous = None
    for piece in pieces:
        stream = io.BytesIO(piece)
        if isinstance(header := attempt(read_header, stream.read), Header):
            header = header._replace(**(previous.next_order() if previous else Order())._asdict())
            piece = header.pack() + stream.read()
            previous = None if header.last else header
        yield piece


def mutate_archive(archive, generator, corpus):
    pieces = [piece for piece in re.split(b"(?=" + MAGIC + b"[\1\2])", archive) if piece][:20]
    for _ in range(generator.choice([1, 1, 2, 4])):
        piece = pieces.pop(place := generator.randrange(len(pieces))) if pieces else b""
        if not piece:
            return generator.choice(corpus)
        choice = generator.randrange(8)
        if choice < 4:
            pieces.insert(place, mutate_block(piece, generator, corpus))
        elif choice == 4:
            pieces.insert(place, mutate_bytes(piece, generator, corpus))
        elif choice < 7:  # moved or repeated; otherwise it is lost
            pieces[place:place] = [piece] * (choice - 5)
            pieces.insert(generator.randrange(len(pieces) + 1), piece)
    return b"".join(relink(pieces) if generator.random() < 0.4 else pieces)


def read_incrementally(archive):
    data = b""
    while True:
        decompressor = ehmmzip.Decompressor(**LIMITS)
        data += decompressor.decompress(archive[: len(archive) // 2], 9)
        archive = archive[len(archive) // 2 :]
        if not decompressor.eof:
            data += decompressor.decompress(archive)
            archive = b""
        if not decompressor.eof:
            raise ehmmzip.DataError("truncated")
        if not (archive := (decompressor.unused_data + archive).lstrip(b"\0")):
            return data


def read_second_half(archive):
    with ehmmzip.open(io.BytesIO(archive), **LIMITS) as file:
        file.seek(file.seek(0, io.SEEK_END) // 2)
        return file.read()


def check_archive(archive):
    data = attempt(ehmmzip.decompress, archive, threads=2, **LIMITS)
    info = attempt(read_info, io.BytesIO(archive))
    salvaged = io.BytesIO()
    recovery = attempt(recover_stream, io.BytesIO(archive), salvaged, Options(**LIMITS))
    incremental = attempt(read_incrementally, archive)
    half = attempt(read_second_half, archive)
    if isinstance(data, bytes):
        assert (info.original, info.archive) == (len(data), len(archive))
        assert recovery.problems == []
        assert salvaged.getvalue() == incremental == data
        assert half == data[len(data) // 2 :]
    elif isinstance(data, ehmmzip.DataError):
        assert isinstance(recovery, Exception) or recovery.problems, "recovery saw no damage"
        assert isinstance(incremental, Exception), "the incremental reader saw no damage"
    return outcome(data)


def recipe_seeds():
    recipes = [
        *RECIPES.values(),
        *(make_recipe(n, None, pool) for n in (1, 6, 9) for pool in POOLS),
    ]
    return [recipe.to_bytes() for recipe in recipes]


def invent_spec(generator):
    """A real model with real keys, so that its values get looked at."""
    model = generator.choice(MODELS)
    settings = []
    for parameter in model["parameters"]:
        if generator.random() < (0.1 if parameter["shared"] else 0.6):
            # The range's own words hold its ends, or the valid choices.
            words = NUMBERS + re.findall(r"[\w.+-]+", parameter["range"])
            values = generator.choices(words, k=generator.choice([1, 1, 1, 1, 2, 3]))
            settings.append(f"{parameter['name']}={'/'.join(values)}")
    return f"{model['name']}:{','.join(settings)}".removesuffix(":").encode()


def invent_recipe(generator):
    """A level under `bayes`, with a usual pool or with any experts that may stand together."""
    pool = generator.choice([*POOLS, generator.sample(list(EXPERTS), generator.randint(1, 6))])
    try:
        return make_recipe(generator.choice([1, 6, 9]), "bayes", pool)
    except ehmmzip.OptionError:
        return invent_recipe(generator)


def mutate_recipe(data, generator, corpus):
    if generator.random() < 0.6:
        data = invent_recipe(generator).to_bytes().removesuffix(b"bayes") + invent_spec(generator)
        if generator.random() < 0.8:
            return data
    return mutate_bytes(data, generator, corpus)


def check_recipe(data):
    data = data[:MAX_RECIPE_BYTES] or b"\0"  # the container lets nothing else through
    description = attempt(describe_recipe, data)
    recipe = attempt(read_recipe, data)
    if isinstance(recipe, Exception):
        return outcome(recipe)
    assert description.isprintable()
    assert read_recipe(recipe.to_bytes()).to_bytes() == recipe.to_bytes()
    # What the parser accepts, the decoder must be able to run.
    payload = bytes([FIRST_PRESET if recipe.planned else 0]) + TEXT[:24]
    header = Header(data, 40, len(payload), 0, crc32(payload), stored=False, last=True)
    result = attempt(ehmmzip.decompress, header.pack() + payload, **LIMITS)
    if not isinstance(result, ehmmzip.LimitError):
        archive = io.BytesIO()
        compress_stream(io.BytesIO(b"ab" * 20), archive, Options(), recipe=recipe)
        assert ehmmzip.decompress(archive.getvalue()) == b"ab" * 20
    return f"accepted, {recipe.model.name.partition(':')[0]}"


def copies_seeds():
    """The first four bytes choose the options, and the rest is the data."""
    noise = random.Random(3).randbytes(900)
    table = [
        b"".join((n * n + moved).to_bytes(8, "little") for n in range(99)) for moved in (0, 777)
    ]
    revised = noise[:300] + table[0] + noise[300:] + noise[:300] + table[1] + noise[300:]
    samples = [noise * 4, revised, noise + bytes(5000) + noise, (TEXT + noise[:40] + b"\n") * 20]
    return [
        bytes([size, 200, 30 * odd, odd]) + data
        for data in samples
        for size in (20, 99)
        for odd in (0, 1)
    ]


def check_copies(case):
    size, window, cut, spill = case[:4].ljust(4, b"\0")
    dictionary, data = case[4:][: 60 * cut] or None, case[4:][60 * cut :]
    options = {"block_size": 16 * size + 99, "window": window * 17, "dictionary": dictionary}
    archive = ehmmzip.compress(data, experts="o0", **options)
    if spill % 2:
        again, spilling = (
            io.BytesIO(),
            Options(experts="o0", memory=0, notice=len, verify=True, **options),
        )
        compress_stream(io.BytesIO(data), again, spilling)
        assert again.getvalue() == archive
    assert ehmmzip.decompress(archive, dictionary=dictionary) == data
    with ehmmzip.open(io.BytesIO(archive), dictionary=dictionary) as file:
        for place in (len(data) * 2 // 3, len(data) // 3):
            file.seek(place)
            assert file.read() == data[place:]
    return f"shrunk to {min(5 * len(archive) // (len(data) + 1), 5)} fifths"


TARGETS = {
    "copies": (copies_seeds, mutate_bytes, check_copies),
    "container": (container_seeds, mutate_archive, check_archive),
    "recipe": (recipe_seeds, mutate_recipe, check_recipe),
    "plan": (plan_seeds, mutate_bytes, check_plan),
    "planner": (planner_seeds, mutate_bytes, check_planner),
    "splitter": (splitter_seeds, mutate_bytes, check_splitter),
    "unpacking": (unpacking_seeds, mutate_bytes, check_unpacking),
    "text": (text_seeds, mutate_bytes, check_text),
    "expansion": (files, mutate_bytes, check_expansion),
    "deflate-side": (side_seeds, mutate_bytes, check_side),
}


def inputs(target, seed):
    """Run one input after another, without end, and yield each one's outcome."""
    make_seeds, mutate, check = TARGETS[target]
    generator = random.Random(seed)
    seeds = make_seeds()
    corpus = list(seeds)
    seen = Counter()
    for run in itertools.count():
        parent = generator.choice(generator.choice([seeds, corpus]))
        data = mutate(parent, generator, corpus)
        try:
            kind = check(data)
        except Exception as error:
            error.add_note(f"{target}, seed {seed}, run {run}: {data.hex()}")
            raise
        seen[kind] += 1
        # Ever fewer inputs of a kind are kept, so that rare kinds get their share of mutations.
        if seen[kind].bit_count() == 1:
            corpus.append(data)
        yield kind


@click.command(help=__doc__)
@click.argument("target", type=click.Choice(list(TARGETS)))
@click.option("--seconds", type=float, default=60, show_default=True)
@click.option("--runs", type=int, help="Stop after this many inputs, if that comes first.")
@click.option("--seed", type=int, default=0, show_default=True)
def main(target, seconds, runs, seed):
    deadline = time.monotonic() + seconds
    seen = Counter()
    for kind in itertools.islice(inputs(target, seed), runs):
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        seen[kind] += 1
        if time.monotonic() > deadline:
            break
    for kind, count in seen.most_common():
        click.echo(f"{count:9}  {kind}")
    click.echo(f"{target}: {seen.total()} inputs, {len(seen)} kinds of outcome, no finding")


if __name__ == "__main__":
    main()
