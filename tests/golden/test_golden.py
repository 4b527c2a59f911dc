"""Formats are frozen. If an archive here no longer decodes, fix the code and never the archive."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from codec.archives import STORED, parse, split
from golden.generate import add_archives
from golden.planned_cases import Case
from golden.stored import FOLDER, decodes, read_index
from kernel.support import FIXED_NUMBERS, filter_flags

import ehmmzip
from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format import filters
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.recipe import read_recipe
from ehmmzip.codec.planner import filters as chooser
from ehmmzip.experts.catalogue import EXPERTS
from ehmmzip.models.catalogue import describe_models

INDEX = read_index()
FIXED = [name for name in INDEX if name.startswith(("recipe", "experts", "model", "variant"))]
REWRITTEN = ("-medley", "-filters", "-near-copies", "-python-engine")


def archive_of(name):
    return (FOLDER / f"{name}.ehz").read_bytes()


@pytest.mark.parametrize("name", INDEX)
def test_it_decodes(name):
    assert decodes(name, INDEX[name])


@pytest.mark.parametrize("name", [name for name in FIXED if name.endswith(REWRITTEN)])
def test_the_same_rounds_give_the_same_words(name, monkeypatch):
    """The filters and the tree are the archive's: a later encoder is free to choose better."""
    (block,) = map(parse, split(archive_of(name)))
    recipe, undo = read_recipe(block["recipe"]), filters.undo

    def keep_choices(recipe, filtered, rounds, length):
        choices = filtered, bytes(rounds)
        monkeypatch.setattr(chooser, "for_fixed_pool", lambda recipe, data, own: choices)
        return undo(recipe, filtered, rounds, length)

    monkeypatch.setattr(filters, "undo", keep_choices)
    data = decode_block(recipe, block["payload"], block["length"])
    assert encode_block(recipe, data) == block["payload"]


def test_the_index_lists_every_archive():
    assert {path.stem for path in FOLDER.glob("*.ehz")} == INDEX.keys()


@pytest.fixture(scope="module")
def coded():
    """The recipe and the filters' flags of each block of a fixed pool that is not stored."""
    blocks = [parse(block) for name in FIXED for block in split(archive_of(name))]
    return [
        (read_recipe(block["recipe"]), block["payload"][0])
        for block in blocks
        if not block["flags"] & STORED
    ]


@pytest.mark.parametrize("number", FIXED_NUMBERS)
def test_every_recipe_is_here_with_each_filter_and_both_engines(coded, number):
    """If this or the next two fail after an addition, run `make golden`."""
    blocks = [block for block in coded if block[0].number == number and not block[0].chosen]
    assert any(flags == filter_flags(recipe) for recipe, flags in blocks)
    assert any(flags == 0 for _, flags in blocks)
    assert {bool(recipe.model.switching(recipe.prior)) for recipe, _ in blocks} == {True, False}


def test_every_model_is_here(coded):
    names = {model["name"] for model in describe_models() if model["engine"] != "none"}
    assert {recipe.model.spec.partition(":")[0] for recipe, _ in coded} == names


def test_every_expert_is_here_by_its_number(coded):
    assert {name for recipe, _ in coded for name in recipe.chosen or ()} == EXPERTS.keys()


def test_the_script_never_overwrites_an_archive(tmp_path):
    assert add_archives(tmp_path, [Case("old", b"first", {})]) == ["old"]
    assert add_archives(tmp_path, [Case("old", b"second", {}), Case("new", b"third", {})]) == [
        "new"
    ]
    (tmp_path / "index.json").unlink()
    with pytest.raises(FileExistsError):
        add_archives(tmp_path, [Case("old", b"second", {})])
    assert ehmmzip.decompress((tmp_path / "old.ehz").read_bytes()) == b"first"


NEW_EXPERT = """
EXPERTS["next"] = Entry(Raw(_by(2, 5, 7)), "three bytes further back")
"""
RETUNED_DEFAULT = """
_old, _new = LEVELS[NUMBER_OF_FLAG[6]], max(LEVELS) + 1
LEVELS[_new] = _old._replace(model="learned-rate", experts={"next": 1, **_old.experts})
NUMBER_OF_FLAG[6] = _new
"""
NEXT_RELEASE = """
import hashlib, pathlib, sys
import ehmmzip

for path in sys.argv[1:]:
    print(hashlib.sha256(ehmmzip.decompress(pathlib.Path(path).read_bytes())).hexdigest())
data = b"a later release " * 20
for name, options in {"recipe": {}, "expert": {"level": 9, "experts": "o1,next"}}.items():
    pathlib.Path(name).write_bytes(archive := ehmmzip.compress(data, **options))
    assert len(archive) < 100 and ehmmzip.decompress(archive) == data
"""


def test_a_retuned_level_and_a_new_expert_leave_old_archives_alone(tmp_path):
    """A copy of the package gets both, by appending to its two tables."""
    package = tmp_path / "ehmmzip"
    shutil.copytree(Path(ehmmzip.__file__).parent, package)
    for module, addition in [
        ("experts/catalogue", NEW_EXPERT),
        ("codec/format/levels", RETUNED_DEFAULT),
    ]:
        with open(package / f"{module}.py", "a") as file:
            file.write(addition)
    names = [name for name in INDEX if name.startswith("experts") or name.endswith("short")]
    command = [sys.executable, "-c", NEXT_RELEASE, *(FOLDER / f"{name}.ehz" for name in names)]
    digests = subprocess.check_output(command, cwd=tmp_path, text=True).split()
    assert digests == [INDEX[name]["sha256"] for name in names]
    for name in ("recipe", "expert"):
        with pytest.raises(ehmmzip.UnsupportedError, match=f"unknown {name} .* a newer ehmmzip"):
            ehmmzip.decompress((tmp_path / name).read_bytes())
