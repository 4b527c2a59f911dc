"""Add a golden archive for each part of the format that does not have one yet.

Run `make golden` after adding any. An archive, once made, is never written again: it stands for
the files that users hold. index.json has each one's options and the digest of its contents.
"""

import contextlib
import hashlib
import json
from importlib import import_module
from unittest import mock

from golden.planned_cases import Case
from golden.stored import FOLDER, dictionary_for, own_objects, read_index
from kernel import samples
from kernel.support import compress_with, fixed_recipe, following, pools_of_all_experts

import ehmmzip
from ehmmzip.codec.format.methods import planned
from ehmmzip.codec.format.priming import Primer
from ehmmzip.experts.presets import PRESETS
from ehmmzip.experts.serialization import Part
from ehmmzip.models.catalogue import describe_models

FOR_TWO = ("universal-portfolio", "fluctuation")
NO_GRAPH = ("past-posteriors", "soft-bayes", "variable-share", "fluctuation", "learned-drift")
VARIANTS = [
    "bayes:prior=1/0/3",
    "fixed-share:alpha=0.3,anchor=0.25",
    "fixed-share:alpha=0.2,redraw=other",
    "fixed-share:alpha=0.3,redraw=line,kernel=1/2/4/3/1",
    "slow-decay:redraw=ring,kernel=1/2/4",
    "past-posteriors:alpha=0.2,forget=0.05,anchor=0.1",
    "fixed-share:alpha=0.2,redraw=other,prior=0/1/0",
    "slow-decay:c=1000,redraw=other",
    "negative-binomial:stages=3",
]


def format_2_cases():
    """Those of every `*_cases.py` in this folder. A case may be a plain tuple."""
    for path in sorted(FOLDER.glob("*_cases.py")):
        yield from (Case(*case) for case in import_module(f"golden.{path.stem}").cases())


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
    # A user's model may be the graph of a built-in one.
    specs = [model["name"] for model in describe_models() if model["name"] not in NO_GRAPH]
    graphs = [(spec, [1, 2, 1]) for spec in specs]
    graphs += [(spec, [1, 2, 1]) for spec in VARIANTS if "redraw" in spec]
    for index, own in enumerate([*graphs, ("universal-portfolio", [1, 1])]):
        name = own[0] if index < len(specs) else f"variant-{index - len(specs)}"
        yield f"own-graph-{name}", b"tick tock " * 4, {"own": list(own)}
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
            spelt = PRESETS.index(case.plan), Part.SCHEMA, []
            stack.enter_context(mock.patch.object(planned, "serialize", return_value=spelt))
        if case.plan:
            stack.enter_context(following(case.plan, case.data, dictionary and Primer(dictionary)))
        if padding is None:
            return compress_with(recipe, case.data, **options)
        halves = case.data[: len(case.data) // 2], case.data[len(case.data) // 2 :]
        return b"".join(compress_with(recipe, half, **options) + bytes(padding) for half in halves)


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
