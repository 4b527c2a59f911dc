"""The source stays easy to find one's way in. `make lint` checks the direction of its imports."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "src" / "ehmmzip"
MOST_FILES = 16


def test_no_folder_is_a_heap():
    files = (path for path in SOURCE.rglob("*") if path.suffix in (".py", ".c", ".h", ".html"))
    counts = Counter(path.parent for path in files if path.name != "__init__.py")
    assert len(counts) > 10
    assert {folder: count for folder, count in counts.items() if count > MOST_FILES} == {}


def test_each_package_says_in_a_line_what_belongs_there():
    for folder in {path.parent for path in SOURCE.rglob("*.py")}:
        text = ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))) or ""
        summary = text.partition("\n\n")[0]
        assert summary.endswith(".") and "\n" not in summary, folder


DECODING = """
import sys
import ehmmzip
from ehmmzip.cli import main

for path in sys.argv[1:]:
    with open(path, "rb") as raw, ehmmzip.open(path) as file:
        assert ehmmzip.decompress(raw.read()) == file.read()
sys.argv[1:1] = ["test", "--quiet"]
try:
    main()
finally:
    print(*sys.modules, flush=True)
"""


def test_decoding_never_imports_the_planner():
    names = "level-6-regions", "copies-within", "deflate-images", "recipe-1-short"
    paths = [Path(__file__).parent / "golden" / f"{name}.ehz" for name in names]
    loaded = subprocess.check_output([sys.executable, "-c", DECODING, *paths], text=True).split()
    assert {"ehmmzip.codec.format.deflate.repacking", "ehmmzip.cli.commands.test"} <= set(loaded)
    assert [name for name in loaded if "planner" in name] == []
