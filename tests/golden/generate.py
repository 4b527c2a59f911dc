"""Add a golden archive for each part of the format that does not have one yet.

Run `make golden` after adding any. An archive, once made, is never written again: it stands for
the files that users hold. index.json has each one's options and the digest of its contents.
"""

import contextlib
import hashlib
import json
from pathlib import Path
from unittest import mock

from golden import copy_cases, deflate_cases, planned_cases
from golden.planned_cases import Case
from kernel import samples
from kernel.support import compress_with, fixed_recipe, following, pools_of_all_experts

import ehmmzip
from ehmmzip.codec.format.methods import planned
from ehmmzip.codec.format.priming import Primer
from ehmmzip.experts.presets import PRESETS
from ehmmzip.experts.serialization import Part
from ehmmzip.models import EHMM
from ehmmzip.models.catalogue import describe_models

FOLDER = Path(__file__).parent
FOR_TWO = ("universal-portfolio", "fluctuation")
VARIANTS = [
    "bayes:prior=1/0/3",
    "fixed-share:alpha=0.3,anchor=0.25",
    "fixed-share:alpha=0.2,redraw=other",
    "fixed-share:alpha=0.3,redraw=line,kernel=1/2/4/3/1",
    "slow-decay:redraw=ring,kernel=1/2/4",
    "past-posteriors:alpha=0.2,forget=0.05,anchor=0.1",
    "fixed-share:alpha=0.2,redraw=other,prior=0/1/0",
    "slow-decay:c=1000,redraw=other",
]


class Repeater:
    """An expert of the user's own, which expects the byte of five places back."""

    recent = bytes(5)

    def predict(self):
        return [90 if byte == self.recent[0] else 1 for byte in range(256)]

    def update(self, byte):
        self.recent = self.recent[1:] + bytes([byte])


class Only:
    """An expert of the user's own, which holds all but some bytes impossible."""

    def __init__(self, allowed):
        self.allowed = allowed

    def predict(self):
        return [byte in self.allowed for byte in range(256)]

    def update(self, byte):
        pass


def own_objects(options):
    """What the option `own` stands for."""
    moves = {"start": {0: 0.5, 1: 0.5}, 0: {0: 0.99, 1: 0.01}, 1: {0: 0.1, 1: 0.9}}
    mixed, strict = ["o1", Repeater()], [Only(b"ab"), Only(b"bcd")]
    with_zero = moves | {1: {0: 0.0, 1: 0.5, "start": 0.5}}
    return {
        None: {},
        True: {"model": EHMM("start", moves, label={0: 0, 1: 1}), "experts": mixed},
        "expert": {"experts": mixed},
        "strict": {"experts": strict},
        "strict-graph": {"model": EHMM("start", with_zero, label={0: 0, 1: 1}), "experts": strict},
    }[options.get("own")]


def format_2_cases():
    yield from planned_cases.cases()
    yield from (Case(*case) for module in (copy_cases, deflate_cases) for case in module.cases())


def fixed_pool_cases():
    """A new expert or model gives new names. The levels of format 1 have all theirs."""
    text = samples.prose(300)
    for pool in pools_of_all_experts():
        last = pool.rpartition(",")[2].replace("/", "-")
        yield f"experts-to-{last}", samples.medley(12_000) + samples.image(4000), {"experts": pool}
    for model in describe_models():
        if model["engine"] != "none":
            data = text if model["engine"] == "python" else samples.medley(1200)
            experts = "o0,o2" if model["name"] in FOR_TWO else "o0,o1,o2"
            yield f"model-{model['name']}", data, {"model": model["name"], "experts": experts}
    for index, spec in enumerate(VARIANTS):
        yield f"variant-{index}", text, {"model": spec, "experts": "o0,o1,o2"}
    yield "own-objects", text + b"tick " * 20, {"own": True}
    for model in describe_models():
        if model["engine"] == "kernel":  # an expert in Python moves it to the Python engine
            options = {"own": "expert", "model": model["name"]}
            yield f"own-expert-{model['name']}", text[:60] + b"tick " * 20, options
    impossible = b"abba" * 9 + b"cdb" * 9 + b"x" + b"bacbd" * 9 + b"yz" + b"ab" * 30
    for name in "fixed-share", "fluctuation":
        yield f"own-strict-{name}", impossible, {"own": "strict", "model": name}
    yield "own-strict-graph", impossible, {"own": "strict-graph"}
    yield "grid-of-two", text, {"model": "portfolio-grid", "experts": "o0,o2"}
    yield "empty", b"", {}
    yield "blocks", text + samples.noise(292) + b"\x89EHZ\1EHZ" + text, {"block_size": 300}


def cases():
    yield from (Case(*case) for case in fixed_pool_cases())
    yield from format_2_cases()


def write(case, dictionary=None):
    """The archive. Beside the library's options, `fixed` asks for a level of format 1, `copies`
    can turn those off, `verbose` spells a part of the plan that no encoder needs to, and `padding`
    joins two archives with so many zeros after each."""
    options = case.options | own_objects(case.options) | {"dictionary": dictionary, "threads": 1}
    fixed, padding = options.pop("fixed", False), options.pop("padding", None)
    recipe = fixed_recipe(options["level"], options.get("model")) if fixed else None
    options.pop("own", None)
    with contextlib.ExitStack() as stack:
        if not options.pop("copies", case.plan is None):
            stack.enter_context(mock.patch("ehmmzip.codec.encoder.Finder", return_value=None))
        if options.pop("verbose", False):
            spelt = PRESETS.index(case.plan), Part.READING, []
            stack.enter_context(mock.patch.object(planned, "spell", return_value=spelt))
        if case.plan:
            stack.enter_context(following(case.plan, case.data, dictionary and Primer(dictionary)))
        if padding is None:
            return compress_with(recipe, case.data, **options)
        halves = case.data[: len(case.data) // 2], case.data[len(case.data) // 2 :]
        return b"".join(compress_with(recipe, half, **options) + bytes(padding) for half in halves)


def read_index(folder=FOLDER):
    path = folder / "index.json"
    return json.loads(path.read_text()) if path.exists() else {}


def dictionary_for(options, folder=FOLDER):
    """The option names the archive whose contents are the dictionary."""
    name = options.get("dictionary")
    return name and ehmmzip.decompress((folder / f"{name}.ehz").read_bytes())


def add_archives(folder, wanted):
    """Return the names of those that were added."""
    index, added = read_index(folder), []
    for case in wanted:
        name, data, options, _ = case
        if name in index:
            continue
        archive = write(case, dictionary := dictionary_for(options, folder))
        assert ehmmzip.decompress(archive, dictionary=dictionary, **own_objects(options)) == data
        with open(folder / f"{name}.ehz", "xb") as file:
            file.write(archive)
        index[name] = {"options": options, "sha256": hashlib.sha256(data).hexdigest()}
        (folder / "index.json").write_text(json.dumps(index, indent=1) + "\n")
        added.append(name)
    return added


if __name__ == "__main__":
    print("added:", ", ".join(add_archives(FOLDER, cases())) or "nothing")
