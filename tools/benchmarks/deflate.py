"""Seeing through deflate, each figure beside its target. The exit status is 1 after a miss.

EVERYDAY is a folder with manual.pdf, flights.csv and photo.ppm, which may be packed with xz. WHEEL
is that of Django 5.1.2. It needs Pillow, and for `writers` the programs in WRITERS. Times are CPU
times.
"""

import argparse
import hashlib
import io
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from random import Random

from measure import MB, read_unpacked, round_trip, through_pipes
from measure import ehmmzip as program
from targets import Figure, judge

import ehmmzip
from ehmmzip.codec.format.deflate.repacking import repack
from ehmmzip.codec.planner.deflate.contents import Cut, Scope
from ehmmzip.codec.planner.deflate.cutting import Cutter

WRITERS = {
    "GNU gzip -6": "gzip -6 -c data",
    "GNU gzip -9": "gzip -9 -c data",
    "Info-ZIP": "zip -q - data",
    "libdeflate -6": "libdeflate-gzip -6 -c data",
    "libdeflate -12": "libdeflate-gzip -12 -c data",
    "7-Zip": "7zz a -tgzip -so -an data",
    "zopfli": "zopfli -c data",
}
SUFFIXES = ".gz", ".zip", ".whl", ".jar", ".png"
BLOCK = 12 << 20


def everyday(arguments: argparse.Namespace, name: str) -> bytes:
    return read_unpacked(next(arguments.everyday.glob(f"{name}*")))


def written(command: str, data: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data").write_bytes(data)
        return subprocess.check_output(command.split(), cwd=folder)


def size(data: bytes, options: str = "") -> int:
    return round_trip(program(options), data).compressed_bytes


def cuts(data: bytes, unpack: bool = True) -> Iterator[Cut]:
    cutter, rest = Cutter(BLOCK, Scope() if unpack else None), memoryview(data)
    while rest:
        rest = rest[cutter.take(rest) :]
        if cutter.is_full:
            yield cutter.cut(more=True)
    while cutter:
        yield cutter.cut(more=False)


def sizes(arguments: argparse.Namespace) -> Iterator[Figure]:
    from PIL import Image

    yield "manual.pdf: bytes", size(everyday(arguments, "manual.pdf")), "at most", 415_000
    yield "Django's wheel: bytes", size(arguments.wheel.read_bytes()), "at most", 2_550_000
    table, photo = everyday(arguments, "flights.csv"), everyday(arguments, "photo.ppm")
    png = io.BytesIO()
    Image.open(io.BytesIO(photo)).save(png, "png")
    for what, packed, plain, most in (
        ("flights.csv, by gzip -6", written("gzip -6 -c data", table), table, 3),
        ("photo.ppm, as PNG", png.getvalue(), photo, 5),
    ):
        found, base = size(packed), size(plain)
        yield (
            f"{what}: % that {found:,} is over {base:,}",
            100 * found / base - 100,
            "at most",
            most,
        )


def writers(arguments: argparse.Namespace) -> Iterator[Figure]:
    """The first 2 MB of flights.csv from each program, which must gain by being unpacked."""
    data = everyday(arguments, "flights.csv")[: 2 * MB]
    for name, command in WRITERS.items():
        packed = written(command, data)
        (cut,) = cuts(packed)
        corrections = sum(stream.corrections for stream in cut.contents.streams)
        what = f"{name}, {len(packed):,} bytes with {corrections:,} of corrections: bytes"
        yield what, size(packed), "under", size(packed, "--no-unpack")


def timed(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def count(data: bytes, unpack: bool) -> int:
    return sum(1 for _ in cuts(data, unpack))


def speed(arguments: argparse.Namespace) -> Iterator[Figure]:
    """The search is timed alone, since its share is smaller than the noise of a whole run."""
    from PIL import Image

    jpeg = io.BytesIO()
    Image.open(io.BytesIO(everyday(arguments, "photo.ppm"))).save(jpeg, "jpeg")
    noise = Random(0).randbytes(100 * MB)
    inputs = {"flights.csv": everyday(arguments, "flights.csv"), "a JPEG": jpeg.getvalue()}
    for name, data in (inputs | {"noise": noise}).items():
        whole = timed(partial(ehmmzip.compress, data, threads=1, unpack=False))
        cutting = [min(timed(partial(count, data, on)) for _ in range(5)) for on in (True, False)]
        share = 100 * (cutting[0] - cutting[1]) / whole
        yield f"{name}: % of the time that the search adds", share, "under", 2
    seconds = round_trip(program(), noise).compress.cpu_seconds
    yield "100 MB of noise: MB/s", len(noise) / MB / seconds, "at least", 100
    packer = zlib.compressobj(9, wbits=31)
    bomb = b"".join(packer.compress(bytes(MB)) for _ in range(1000)) + packer.flush()
    times = [round_trip(program(each), bomb).compress.cpu_seconds for each in ("", "--no-unpack")]
    yield "1 GB of zeros in a gzip: seconds added", times[0] - times[1], "under", 0.5


def peaks(megabytes: int) -> list[float]:
    """Peak MB of each side, for a gzip of so much text. It repeats itself, to save time."""
    text, gzip = Random(0).randbytes(MB // 2).hex().encode(), zlib.compressobj(1, wbits=31)
    lefts = reversed(range(megabytes))
    pieces = (gzip.compress(text) + (b"" if left else gzip.flush()) for left in lefts)
    costs = through_pipes(pieces, ["-T1", "--window", "16M"], ["-T1"])
    return [cost.peak_bytes / MB for cost in costs]


def streams(arguments: argparse.Namespace) -> Iterator[Figure]:
    sides = "compress", "decompress"
    for side, short, long in zip(sides, peaks(80), peaks(400), strict=True):
        what = f"A gzip of 400 MB through pipes, {side}: MB at the peak"
        yield what, long, "at most", round(1.1 * short)


def installed(arguments: argparse.Namespace) -> Iterator[Figure]:
    """Every such file under --installed is unpacked and rebuilt, without the experts."""
    paths = (path for folder in arguments.installed for path in sorted(folder.rglob("*")))
    paths = [path for path in paths if path.suffix in SUFFIXES and path.is_file()]
    seen = set()
    for suffix in SUFFIXES:
        files = total = covered = corrections = changed = 0
        for path in paths:
            if path.suffix != suffix or path.is_symlink():
                continue
            data, files = path.read_bytes(), files + 1
            if (digest := hashlib.sha1(data).digest()) in seen:
                continue
            seen.add(digest)
            again = bytearray()
            for original, unpacked, contents in cuts(data):
                again += repack(unpacked, len(original)) if contents.streams else unpacked
                covered += sum(len(stream.original) for stream in contents.streams)
                corrections += sum(stream.corrections for stream in contents.streams)
            total, changed = total + len(data), changed + (again != data)
        if total:
            shares = f"{covered / total:.1%} unpacked, corrections {corrections / total:.3%}"
            yield (
                f"{files:,} {suffix} ({total / MB:.1f} MB, {shares}): changed",
                changed,
                "at most",
                0,
            )


CHECKS = {check.__name__: check for check in (sizes, writers, speed, streams, installed)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("everyday", type=Path, metavar="EVERYDAY")
    parser.add_argument("wheel", type=Path, metavar="WHEEL")
    parser.add_argument("--only", nargs="+", choices=CHECKS, default=CHECKS)
    parser.add_argument("--installed", nargs="+", type=Path, default=[], metavar="FOLDER")
    arguments = parser.parse_args()
    return judge(figure for name in arguments.only for figure in CHECKS[name](arguments))


if __name__ == "__main__":
    sys.exit(main())
