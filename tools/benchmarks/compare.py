"""Size, time and memory of ehmmzip's levels and of the other compressors that are installed.

Each file is compressed alone, on one thread, by each program in turn, so that a slow spell of
the machine falls on all of them. Every round trip is checked. Files named *.xz are unpacked
first. The results are saved after each run; results.py makes tables and a picture of them.
"""

import argparse
import json
import os
import platform
import re
import shutil
import sys
from pathlib import Path

from measure import MB, Program, corpus_files, ehmmzip, read_unpacked, round_trip
from results import tables


def zpaq(method: int) -> Program:
    extract = "x archive.zpaq data -to restored -t1"
    return Program("zpaq", f"a archive.zpaq data -m{method} -t1", extract, "archive.zpaq")


PROGRAMS = {
    "ehmmzip -1": ehmmzip("-1"),
    "bzip3 -b 64": Program("bzip3", "-b 64 -c data >", "-d -c archive >"),
    "ehmmzip -3": ehmmzip("-3"),
    "ehmmzip": ehmmzip(),
    "zpaq -m46": zpaq(46),
    "ehmmzip -8": ehmmzip("-8"),
    "ehmmzip -9": ehmmzip("-9"),
    "zpaq -m56": zpaq(56),
    "xz -9": Program("xz", "-9 -T1 -c data >", "-d -T1 -c archive >"),
    "zstd -19": Program("zstd", "-19 -T1 -c data >", "-d -c archive >"),
    "7-Zip PPMd": Program(
        next(filter(shutil.which, ["7zz", "7z", "7za"]), "7zz"),
        "a -m0=PPMd:mem=256m:o=16 -mmt=1 archive.7z data",
        "e -mmt=1 -so archive.7z >",
        "archive.7z",
    ),
}
"""Each level runs just before the peer that it is timed against."""


def machine() -> str:
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    processor = model[1] if model else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument(
        "--only",
        default="",
        metavar="PATTERN",
        help=f"a regular expression that picks among: {', '.join(PROGRAMS)}",
    )
    parser.add_argument("--repeat", type=int, default=1, help="the fastest run of a file counts")
    parser.add_argument("--save", type=Path, default=Path("build/benchmark.json"), metavar="JSON")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    corpora = {str(folder): corpus_files(folder) for folder in arguments.corpora}
    chosen = [name for name in PROGRAMS if re.search(arguments.only, name)]
    programs = [name for name in chosen if shutil.which(PROGRAMS[name].executable)]
    if missing := [name for name in chosen if name not in programs]:
        print("not installed:", ", ".join(missing), file=sys.stderr)
    if not programs:
        sys.exit("no program to run")

    runs: list[dict[str, object]] = []
    results = {"machine": machine(), "programs": programs, "runs": runs}
    arguments.save.parent.mkdir(parents=True, exist_ok=True)
    files = [(corpus, path) for corpus, paths in corpora.items() for path in paths]
    for corpus, path in files * arguments.repeat:
        data = read_unpacked(path)
        place = {"corpus": corpus, "file": path.name.removesuffix(".xz")}
        for name in programs:
            trip = round_trip(PROGRAMS[name], data)
            costs = {"compress": trip.compress._asdict(), "decompress": trip.decompress._asdict()}
            runs.append(place | {"program": name} | trip._asdict() | costs)
            partial = arguments.save.with_suffix(".partial")
            partial.write_text(json.dumps(results, indent=1))
            partial.replace(arguments.save)
            print(
                f"{place['file']:20} {name:12} {trip.compressed_bytes:12,} B"
                f"{trip.compress.seconds:8.2f} s{trip.decompress.seconds:8.2f} s"
                f"{max(trip.compress.peak_bytes, trip.decompress.peak_bytes) / MB:6.0f} MB",
                file=sys.stderr,
            )
    print(tables(results))


if __name__ == "__main__":
    main()
