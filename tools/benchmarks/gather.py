"""Gather real tables and other files of records from the public packages that corpus.toml pins.

Packages are downloaded by pip, npm and apt-get, and read as archives: none of their code runs.
A file that is already there and has the right SHA-256 is not fetched again.
"""

import argparse
import bz2
import gzip
import hashlib
import io
import lzma
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from measure import MB

MANIFEST = Path(__file__).with_name("corpus.toml")
FOLDER = Path("build/corpus")
SETS = ("tables/tuning", "tables/held-out", "records/tuning", "records/held-out")

DOWNLOAD = {
    # Wheels only, because pip runs a source package's build script to read its version.
    "pypi": [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:"],
    "npm": ["npm", "pack", "--ignore-scripts"],
    "debian": ["apt-get", "download"],
}
"""Each takes a package and its version, and leaves one file in the current folder."""

UNPACK = {".gz": gzip.decompress, ".bz2": bz2.decompress, ".xz": lzma.decompress}


class File(NamedTuple):
    """An entry of the manifest. A member longer than `limit` bytes is cut at a line's end."""

    name: str
    package: str
    member: str
    sha256: str
    limit: int = 6 * MB


class Unavailable(Exception):
    """The reason why a file cannot be had, in one line."""


def listed(sets: Iterable[str], manifest: Path = MANIFEST) -> list[File]:
    entries = tomllib.loads(manifest.read_text())
    return [
        File(name, **entry)
        for chosen in sets
        for name, entry in entries.items()
        if name.startswith(f"{chosen}/")
    ]


def output_of(command: list[str], folder: Path) -> bytes:
    if not shutil.which(command[0]):
        raise Unavailable(f"{command[0]} is not installed")
    result = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    if result.returncode != 0:
        lines = result.stderr.decode(errors="replace").splitlines() or ["no reason given"]
        errors = [line for line in lines if line.startswith(("ERROR", "npm error", "E:"))]
        raise Unavailable((errors or lines)[0])
    return result.stdout


def download(package: str) -> bytes:
    """A package such as `npm:name@1.0`, as a zip or tar archive."""
    registry, pin = package.split(":", 1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        output_of([*DOWNLOAD[registry], pin], folder)
        (path,) = folder.iterdir()
        if path.suffix == ".deb":
            return output_of(["dpkg-deb", "--fsys-tarfile", path.name], folder)
        return path.read_bytes()


def read_member(archive: bytes, member: str) -> bytes:
    try:
        if archive.startswith(b"PK"):
            return zipfile.ZipFile(io.BytesIO(archive)).read(member)
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            return tar.extractfile(member).read()
    except KeyError:
        raise Unavailable(f"it holds no {member}") from None


def extract(archive: bytes, file: File) -> bytes:
    data = UNPACK.get(Path(file.member).suffix, bytes)(read_member(archive, file.member))
    if len(data) > file.limit:
        return data[: data.rfind(b"\n", 0, file.limit) + 1 or file.limit]
    return data


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def gather(files: list[File], folder: Path) -> list[File]:
    """Put the files in `folder`. Returns those that could not be had, after a line on each."""

    def is_there(file: File) -> bool:
        path = folder / file.name
        return path.is_file() and digest(path.read_bytes()) == file.sha256

    wanted = [file for file in files if not is_there(file)]
    missing = []
    for package in dict.fromkeys(file.package for file in wanted):
        print(f"fetching {package}", file=sys.stderr)
        archive = b""
        for file in (file for file in wanted if file.package == package):
            try:
                archive = archive or download(package)
                data = extract(archive, file)
                if digest(data) != file.sha256:
                    raise Unavailable(f"the SHA-256 is {digest(data)}, not the one listed")
            except Unavailable as reason:
                print(f"{file.name}: {package}: {reason}", file=sys.stderr)
                missing.append(file)
            else:
                (folder / file.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / file.name).write_bytes(data)
    return missing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--folder", type=Path, default=FOLDER, help="default: %(default)s")
    parser.add_argument(
        "--sets", nargs="+", choices=SETS, default=SETS, metavar="SET", help=", ".join(SETS)
    )
    parser.add_argument(
        "--manifest", type=Path, default=MANIFEST, metavar="TOML", help="default: corpus.toml"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    arguments = parser.parse_args()
    files = listed(arguments.sets, arguments.manifest)
    missing = gather(files, arguments.folder)
    print(f"{len(files) - len(missing)} of {len(files)} files are in {arguments.folder}")
    return 1 if missing else 0


if __name__ == "__main__":
    sys.exit(main())
