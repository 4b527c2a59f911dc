"""The manual's examples run, its outputs are real, and its links lead somewhere.

A page's `sh` blocks run as one script and its `python` blocks as one program, beside a copy of
`sample_data`. A comment on the line above a block changes that:

    <!-- not run -->    the block is left out
    <!-- output -->     the block is what the `sh` block before it prints; `...` skips lines

Run this file as a script to write today's output into the pages.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [README, *MANUAL, ROOT / "sample_data/README.md"]

BLOCK = re.compile(
    r"^(?:<!-- (?P<mark>not run|output) -->\n)?```(?P<language>\w*)\n(?P<text>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
SEPARATOR = "=== end of an example ==="


def blocks(page):
    return list(BLOCK.finditer(page.read_text("utf-8")))


def is_example(block, language):
    return block["language"] == language and not block["mark"]


def pages_with(language):
    return [page for page in PAGES if any(is_example(block, language) for block in blocks(page))]


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def run(command, folder):
    """The standard output of a command that must succeed."""
    for name in "sample_data", "examples":
        shutil.copytree(ROOT / name, folder / name)
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    result = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"PATH": path, "LC_ALL": "C.UTF-8"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=300,
    )
    assert result.returncode == 0, result.stderr.decode()
    return result.stdout.decode(errors="replace")


def shell_outputs(page, folder):
    """Run the page's shell examples. Pair each block that shows output with what was printed."""
    script, shown = [], []
    for block in blocks(page):
        if is_example(block, "sh"):
            script.append(f"{block['text']}echo '{SEPARATOR}'\n")
        elif block["mark"] == "output":
            shown.append((block, len(script) - 1))
    printed = run(["bash", "-e", "-o", "pipefail", "-c", "".join(script)], folder)
    return [(block, printed.split(f"{SEPARATOR}\n")[index]) for block, index in shown]


def shows(shown, printed):
    pattern = "(?:.*\n)*".join(map(re.escape, re.split(r"(?m)^\.\.\.\n", shown)))
    return re.fullmatch(pattern, printed)


@pytest.mark.parametrize("page", pages_with("sh"), ids=page_name)
def test_shell_examples(page, tmp_path):
    for block, printed in shell_outputs(page, tmp_path):
        assert shows(block["text"], printed), f"the page is out of date; it is now:\n{printed}"


@pytest.mark.parametrize("page", pages_with("python"), ids=page_name)
def test_python_examples(page, tmp_path):
    program = "".join(block["text"] for block in blocks(page) if is_example(block, "python"))
    run([sys.executable, "-c", program], tmp_path)


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def links(page):
    """The file and the anchor of each link within the project."""
    text = re.sub(r"`[^`]*`", "", prose(page))
    for target in re.findall(r"\]\(([^)\s]+)", text) + re.findall(r'src="([^"]+)"', text):
        if "://" not in target:
            path, _, anchor = unquote(target).partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = [
        f"{page_name(page)}: {path.name}#{anchor}"
        for page in PAGES
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_the_source_files_that_are_named_exist():
    folders = (README.parent / name for name in ("src", "tests", "tools", "sample_data"))
    paths = [path.as_posix() for folder in folders for path in folder.rglob("*")]
    text = "".join(page.read_text("utf-8") for page in PAGES)
    names = set(re.findall(r"`(\w+/[\w/]+\.(?:py|c|h))`", text))
    assert names
    assert not [name for name in names if not any(path.endswith(f"/{name}") for path in paths)]


def test_the_pages_that_the_source_names_exist():
    paths = (path for name in ("src", "tests", "tools") for path in (ROOT / name).rglob("*"))
    text = "".join(path.read_text("utf-8") for path in paths if path.suffix in (".py", ".c", ".h"))
    names = set(re.findall(r"\bdocs/[\w/-]+\.md", text))
    assert names
    assert not [name for name in names if not (ROOT / name).exists()]


def test_the_readme_leads_to_every_page():
    """Directly, or through the README of the page's folder."""
    direct = {path for path, _ in links(README)}
    through = {path for page in direct if page.name == "README.md" for path, _ in links(page)}
    assert {page.resolve() for page in MANUAL} <= direct | through


def refresh(page):
    """Replace each block of output that is out of date by all that its example prints."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = shell_outputs(page, Path(folder))
    text = page.read_text("utf-8")
    for block, printed in reversed(outputs):
        if not shows(block["text"], printed):
            text = text[: block.start("text")] + printed + text[block.end("text") :]
            page.write_text(text, "utf-8")


if __name__ == "__main__":
    for page in pages_with("sh"):
        if any(block["mark"] == "output" for block in blocks(page)):
            refresh(page)
