"""Install release 2.0 from this repository's history, to measure against."""

import shutil
import sys
from pathlib import Path

from gather import Unavailable, output_of

COMMIT = "fcbac89210e75577ad96c55150bc912321ae99ba"
REPOSITORY = Path(__file__).resolve().parents[2]


def install(folder: Path) -> Path:
    """The interpreter of a virtual environment in `folder` that has the release."""
    folder = folder.absolute() / COMMIT[:12]
    python, done = folder / "venv" / "bin" / "python", folder / "installed"
    if not done.exists():
        print(f"installing release 2.0 in {folder}", file=sys.stderr)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        source = str(folder / "source.tar.gz")
        try:
            output_of(["git", "archive", "--prefix=ehmmzip/", "-o", source, COMMIT], REPOSITORY)
            output_of([sys.executable, "-m", "venv", "venv"], folder)
            output_of([str(python), "-m", "pip", "install", source], folder)
        except Unavailable as reason:
            sys.exit(f"cannot install release 2.0 ({reason}): name its Python with --baseline")
        done.touch()
    return python
