"""The golden archives, and all that decoding them takes. This imports nothing of the encoder."""

import hashlib
import json
from pathlib import Path

import ehmmzip
from ehmmzip.models import EHMM, parse_model

FOLDER = Path(__file__).parent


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
    if isinstance(options.get("own"), list):
        spec, prior = options["own"]
        return {
            "model": parse_model(spec).graph(prior),
            "experts": ["o0", "o1", "o2"][: len(prior)],
        }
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


def read_index(folder=FOLDER):
    path = folder / "index.json"
    return json.loads(path.read_text()) if path.exists() else {}


def dictionary_for(options, folder=FOLDER):
    """The option names the archive whose contents are the dictionary."""
    name = options.get("dictionary")
    return name and ehmmzip.decompress((folder / f"{name}.ehz").read_bytes())


def decodes(name, entry):
    """Whether the archive gives the bytes whose digest its entry in the index has."""
    options, archive = entry["options"], (FOLDER / f"{name}.ehz").read_bytes()
    data = ehmmzip.decompress(archive, dictionary=dictionary_for(options), **own_objects(options))
    return hashlib.sha256(data).hexdigest() == entry["sha256"]


if __name__ == "__main__":  # for tools/frozen/check.py
    for name, entry in read_index().items():
        if not name.endswith("-long"):  # those pin the sizes of tables, and would double the time
            assert decodes(name, entry), name
