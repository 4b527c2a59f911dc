"""`library_trip.py FILE LEVEL`: one round trip through this interpreter's ehmmzip, on one thread.

Prints the archive's size and the CPU seconds of each direction, as JSON. It uses only what
release 2.0 has.
"""

import json
import sys
import time
from pathlib import Path

import ehmmzip

WARM_UP_BYTES = 100_000


def round_trip(data: bytes, level: int) -> dict[str, float]:
    start = time.process_time()
    archive = ehmmzip.compress(data, level=level, threads=1)
    middle = time.process_time()
    restored = ehmmzip.decompress(archive, threads=1)
    end = time.process_time()
    if restored != data:
        sys.exit("the data came back changed")
    return {"size": len(archive), "compress": middle - start, "decompress": end - middle}


def main() -> None:
    data, level = Path(sys.argv[1]).read_bytes(), int(sys.argv[2])
    round_trip(data[:WARM_UP_BYTES], level)
    modules = len(sys.modules)
    figures = round_trip(data, level)
    if len(sys.modules) > modules:  # The whole file took another path, and paid for its imports.
        figures = round_trip(data, level)
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
