"""Size and speed on real tables and other records, as ratios to release 2.0.

Gathers the files, and installs the release, unless they are there. Each file is compressed
through the library by one version and then by the other, on one thread, in CPU time, and every
round trip is checked. Means are geometric. The results are saved after each file. The exit status
is 1 if a target is missed.
"""

import argparse
import json
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import baseline
import gather
from compare import PROGRAMS, machine
from measure import MB, corpus_files, markdown, round_trip, run
from targets import Figure, judge

XZ = "xz -9"
PEERS = (XZ, "zstd -19")


class Run(NamedTuple):
    """The size of an archive, and CPU seconds."""

    size: int
    compress: float
    decompress: float


class Measured(NamedTuple):
    file: str
    size: int
    runs: dict[str, Run]
    """By program: a peer, `current(level)` or `release(level)`."""


class Ratios(NamedTuple):
    """To release 2.0. Less is better for the sizes, and more for the speeds."""

    size: float | None
    worst_size: float | None
    compress: float | None
    decompress: float | None


TARGETS = {
    ("tables", 1): Ratios(0.92, 1.10, 4, 12),
    ("tables", 6): Ratios(1.02, 1.10, 3, 10),
    ("tables", 9): Ratios(1.00, 1.005, 1, 1),
    ("records", 1): Ratios(0.85, 1.05, 1.3, 4),
    ("records", 6): Ratios(0.98, 1.10, 2, 6),
    ("records", 9): Ratios(None, 1.00, None, None),
}
CHECKS = (
    ("size", "at most"),
    ("size of the worst file", "at most"),
    ("speed to compress", "at least"),
    ("speed to decompress", "at least"),
)


def current(level: int) -> str:
    return f"ehmmzip -{level}"


def release(level: int) -> str:
    return f"2.0 -{level}"


def library_run(python: str, path: Path, level: int) -> Run:
    script = Path(__file__).resolve().with_name("library_trip.py")
    with tempfile.TemporaryDirectory() as name:
        run([python, "-I", str(script), str(path.absolute()), str(level)], Path(name), "figures")
        return Run(**json.loads(Path(name, "figures").read_text()))


def peer_run(name: str, path: Path) -> Run:
    trip = round_trip(PROGRAMS[name], path.read_bytes())
    return Run(trip.compressed_bytes, trip.compress.cpu_seconds, trip.decompress.cpu_seconds)


def measure_file(
    path: Path, old_python: str, levels: Sequence[int], peers: Sequence[str], repeat: int
) -> Measured:
    best: dict[str, Run] = {}
    for _ in range(repeat):
        runs = {}
        for level in levels:
            runs[current(level)] = library_run(sys.executable, path, level)
            runs[release(level)] = library_run(old_python, path, level)
        runs |= {name: peer_run(name, path) for name in peers}
        best = {name: Run(*map(min, new, best.get(name, new))) for name, new in runs.items()}
    return Measured(path.name, path.stat().st_size, best)


def ratios(files: Sequence[Measured], level: int) -> Ratios:
    pairs = [(file.runs[current(level)], file.runs[release(level)]) for file in files]
    return Ratios(
        geometric_mean(new.size / old.size for new, old in pairs),
        max(new.size / old.size for new, old in pairs),
        geometric_mean(old.compress / new.compress for new, old in pairs),
        geometric_mean(old.decompress / new.decompress for new, old in pairs),
    )


def summary(files: Sequence[Measured], program: str) -> list[str]:
    """Total bytes, then the means of the compression ratio and of MB/s in each direction."""
    runs = [(file.size, file.runs[program]) for file in files]
    return [
        f"{sum(run.size for _, run in runs):,}",
        f"{geometric_mean(size / run.size for size, run in runs):.2f}",
        f"{geometric_mean(size / MB / run.compress for size, run in runs):.1f}",
        f"{geometric_mean(size / MB / run.decompress for size, run in runs):.1f}",
    ]


def tables(name: str, files: Sequence[Measured], levels: Sequence[int]) -> Iterator[str]:
    """For each level a table of the files, then one of the programs."""
    columns = ["Bytes", "Ratio", "Compress, MB/s", "Decompress, MB/s"]
    peers = [peer for peer in PEERS if peer in files[0].runs]
    groups = [*((file.file, [file]) for file in files), ("all", files)]
    for level in levels:
        rows = []
        for label, group in groups:
            size, _, compress, decompress = ratios(group, level)
            to_release = [f"{size:.3f}", f"{compress:.2f}", f"{decompress:.2f}"]
            peer_sizes = [summary(group, peer)[0] for peer in peers]
            rows.append([label, *to_release, *summary(group, current(level)), *peer_sizes])
        header = ["Size / 2.0", "Compress / 2.0", "Decompress / 2.0", *columns, *peers]
        yield markdown([f"{name} -{level}", *header], rows)
    yield markdown([name, *columns], ([each, *summary(files, each)] for each in files[0].runs))


def figures(name: str, files: Sequence[Measured], levels: Sequence[int]) -> Iterator[Figure]:
    kind = Path(name).parts[0] if name in gather.SETS else None
    for level in levels:
        if targets := TARGETS.get((kind, level)):
            checks = zip(CHECKS, ratios(files, level), targets, strict=True)
            for (what, relation), measured, target in checks:
                if target is not None:
                    yield f"{name} -{level}: {what}", measured, relation, target
    if kind == "records" and 1 in levels and XZ in files[0].runs:
        worst = max(file.runs[current(1)].size / file.runs[XZ].size for file in files)
        yield f"{name} -1: size of the worst file / {XZ}", worst, "under", 1


def chosen_files(arguments: argparse.Namespace) -> dict[str, list[Path]]:
    if arguments.corpora:
        return {str(folder): corpus_files(folder) for folder in arguments.corpora}
    files = gather.listed(arguments.sets, arguments.manifest)
    missing = gather.gather(files, arguments.folder)
    if len(missing) == len(files):
        sys.exit("no file to measure")
    if missing:
        print("Left out:", ", ".join(file.name for file in missing), end="\n\n")
    sets: dict[str, list[Path]] = {}
    for file in files:
        if file not in missing:
            sets.setdefault(str(Path(file.name).parent), []).append(arguments.folder / file.name)
    return sets


def save(results: dict[str, list[Measured]], path: Path) -> None:
    runs = [
        {"set": name, "file": file.file, "original_size": file.size, "program": program}
        | run._asdict()
        for name, files in results.items()
        for file in files
        for program, run in file.runs.items()
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps({"machine": machine(), "runs": runs}, indent=1))
    partial.replace(path)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "corpora", nargs="*", type=Path, metavar="FOLDER", help="measure these and not the sets"
    )
    gather.add_arguments(parser)
    parser.add_argument(
        "--levels", nargs="+", type=int, choices=range(1, 10), default=[1, 6, 9], metavar="LEVEL"
    )
    parser.add_argument("--baseline", metavar="PYTHON", help="one that has release 2.0")
    parser.add_argument("--no-peers", action="store_true", help="leave out xz and zstd")
    parser.add_argument("--repeat", type=int, default=1, help="the fastest run of a file counts")
    parser.add_argument("--save", type=Path, default=Path("build/records.json"), metavar="JSON")
    arguments = parser.parse_args()
    if arguments.baseline and not shutil.which(arguments.baseline):
        parser.error(f"{arguments.baseline}: no such program")
    if arguments.repeat < 1:
        parser.error("--repeat must be at least 1")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    sets, levels = chosen_files(arguments), arguments.levels
    old_python = arguments.baseline or baseline.install(Path("build/baseline"))
    old_python = str(Path(shutil.which(old_python)).absolute())
    wanted = () if arguments.no_peers else PEERS
    peers = [name for name in wanted if shutil.which(PROGRAMS[name].executable)]
    if missing := [name for name in wanted if name not in peers]:
        print("not installed:", ", ".join(missing), file=sys.stderr)

    print(machine(), end="\n\n")
    results: dict[str, list[Measured]] = {name: [] for name in sets}
    for name, files in results.items():
        for path in sets[name]:
            print(path, file=sys.stderr)
            files.append(measure_file(path, old_python, levels, peers, arguments.repeat))
            save(results, arguments.save)
        print(*tables(name, files, levels), sep="\n\n", end="\n\n", flush=True)
    checks = [each for name, files in results.items() for each in figures(name, files, levels)]
    return judge(checks) if checks else 0


if __name__ == "__main__":
    sys.exit(main())
