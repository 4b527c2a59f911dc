"""Use an installed ehmmzip as its users do, and print as JSON what every install must agree on.

It runs on the Python under test, in an empty folder. Its arguments start the real command.
"""

import hashlib
import io
import json
import os
import random
import subprocess
import sys
import threading
import warnings
import zipfile
from pathlib import Path

import ehmmzip
from ehmmzip.kernel import _native

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / "sample_data"
COMMAND = sys.argv[1:]
PIPES = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
# Text mode would change the line ends, and stop at the last of these bytes.
BINARY = bytes(range(256)) + b"one\r\ntwo\nthree\x1a" * 9


def command(*arguments, data=b"", status=0):
    result = subprocess.run([*COMMAND, *arguments], input=data, capture_output=True, timeout=900)
    assert result.returncode == status, (arguments, result.returncode, result.stderr)
    assert len(result.stderr.splitlines()) == status, (arguments, result.stderr)
    return result.stderr if status else result.stdout


def golden():
    sys.path.append(str(ROOT / "tests"))
    from golden.stored import decodes, read_index

    index = read_index()
    if os.environ.get("PROBE_QUICK"):
        index = {name: entry for name, entry in index.items() if not name.endswith("-long")}
    assert [name for name, entry in index.items() if not decodes(name, entry)] == []
    return len(index)


def archives():
    """Each sample at each kind of level, and the ways of coding that those leave out."""
    samples = {path.name: path.read_bytes() for path in sorted(SAMPLES.glob("*.*"))}
    story, orders = samples["story.txt"], samples["orders.csv"].decode().splitlines()
    rows = (dict(zip(orders[0].split(","), row.split(","), strict=False)) for row in orders[1:500])
    samples["lines"] = "\n".join(map(json.dumps, rows)).encode()
    # Another zlib would deflate differently, so the streams come out of a golden archive.
    samples["deflate"] = ehmmzip.decompress((ROOT / "tests/golden/deflate-nested.ehz").read_bytes())
    jobs = {
        f"{name} -{level}": (data, {"level": level})
        for name, data in samples.items()
        for level in ((1, 6, 9) if name in ("mixed.bin", "orders.csv") else (6,))
    }
    jobs["the Python engine"] = story[:300], {"model": "refined-rate"}
    jobs["named experts"] = story, {"experts": "o0,o1,o2", "model": "run-length"}
    jobs["a dictionary"] = story[-3000:].upper() + story[:3000], {"dictionary": story}
    jobs["threads"] = story, {"block_size": 4000, "threads": 4}
    digests = {}
    for name, (data, options) in jobs.items():
        archive = ehmmzip.compress(data, **options)
        assert ehmmzip.decompress(archive, dictionary=options.get("dictionary")) == data, name
        digests[name] = hashlib.sha256(archive).hexdigest()
    return digests


def window_in_a_file():
    data = random.Random(0).randbytes(3 << 20) * 2
    options = {"block_size": 1 << 17, "window": 64 << 20}
    archive = ehmmzip.compress(data, 1, **options)
    assert len(archive) < len(data) * 0.6
    memory = json.loads(command("info", "--json", data=archive))[0]["memory_bytes"] + (1 << 20)
    with warnings.catch_warnings(action="ignore"):  # that coding needs more than that
        assert ehmmzip.compress(data, 1, memory=memory, **options) == archive
    assert ehmmzip.decompress(archive, memory=memory) == data


def pipes():
    archive = command("--memory=50%", data=BINARY)
    assert archive == ehmmzip.compress(BINARY)
    assert command("-d", data=archive) == BINARY
    assert command("-d", "--range=9:270", data=archive) == BINARY[9:270]
    assert command("-o", os.devnull, data=BINARY) == b""
    with subprocess.Popen([*COMMAND, "-d"], **PIPES) as process:
        process.stdout.close()
        process.stdin.write(archive)
        process.stdin.close()
        assert process.stderr.read() == b"" and process.wait() != 0


def live_pipes():
    with (
        subprocess.Popen([*COMMAND, "--flush-timeout=10"], **PIPES) as writer,
        subprocess.Popen([*COMMAND, "-dT2"], **PIPES | {"stdin": writer.stdout}) as reader,
    ):
        alarm = threading.Timer(300, os._exit, [3])
        alarm.daemon = True
        alarm.start()
        for _ in range(2):
            writer.stdin.write(BINARY)
            writer.stdin.flush()
            assert reader.stdout.read(len(BINARY)) == BINARY
        writer.stdin.close()
        alarm.cancel()
    assert writer.returncode == reader.returncode == 0


def files():
    (folder := Path("größe 数据")).mkdir()
    paths = [folder / "naïve Ω.bin", folder / "журнал 📦.txt"]
    for path in paths:
        path.write_bytes(BINARY)
        os.utime(path, (10**9, 10**9))
    command("compress", "--rm", "--verify", "-r", folder)
    assert sorted(os.listdir(folder)) == [f"{path.name}.ehz" for path in paths]
    with ehmmzip.open(f"{paths[0]}.ehz") as file:
        assert (file.seek(5), file.read()) == (5, BINARY[5:])
    paths[0].write_bytes(b"old")
    refusal = command("-d", "--rm", f"{paths[0]}.ehz", status=1).decode()
    assert f"{paths[0]}: already exists" in refusal
    assert b"is a folder" in command(folder, status=1)
    command("decompress", "--rm", "-f", *(f"{path}.ehz" for path in paths))
    assert sorted(folder.iterdir()) == paths
    assert {(path.read_bytes(), path.stat().st_mtime) for path in paths} == {(BINARY, 10**9)}
    assert b"truncated" in command("-do", folder / "cut", data=b"\x89EHZ", status=1)
    assert sorted(folder.iterdir()) == paths


def other_libraries():
    import fsspec

    with fsspec.open("ehz://a.ehz", "wb") as file, zipfile.ZipFile(file, "w") as bundle:
        bundle.writestr("a", BINARY)
    plain = io.BytesIO(ehmmzip.decompress(Path("a.ehz").read_bytes()))
    assert zipfile.ZipFile(plain).read("a") == BINARY
    assert b"bound" in command("track", SAMPLES / "experts.csv")
    Path("Ω.txt").write_bytes(BINARY)
    command("report", "Ω.txt", "--html", "page.html")
    assert "Ω.txt" in Path("page.html").read_text("utf-8")


if __name__ == "__main__":
    for check in pipes, live_pipes, files, window_in_a_file, other_libraries:
        check()
    found = {"golden": golden(), "archives": archives(), "vectors": _native.VECTORS}
    print(json.dumps(found | {"module": _native.__file__}))
