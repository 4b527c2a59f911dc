"""What --flush-timeout costs: the first lines of a log, flushed after every so many."""

import argparse
import time
import zlib
from itertools import islice

from ehmmzip.codec.encoder import Encoder
from ehmmzip.codec.options import Options

LINES = 10_000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log")
    with open(parser.parse_args().log, "rb") as file:
        lines = list(islice(file, LINES))
    print(f"{len(lines):,} lines, {sum(map(len, lines)):,} bytes")
    print("| Lines in a flush | ehmmzip | zlib -9, flushed alike | CPU for a flush, ms |")
    for count in 1, 10, 100, 1000, LINES:
        pieces = [b"".join(lines[at : at + count]) for at in range(0, len(lines), count)]
        encoder, start = Encoder(None, Options(threads=1)), time.process_time()
        for piece in pieces:
            encoder.write(piece)
            encoder.cut()
        size, seconds = encoder.finish().archive, time.process_time() - start
        peer = zlib.compressobj(9)
        theirs = sum(len(peer.compress(each) + peer.flush(zlib.Z_SYNC_FLUSH)) for each in pieces)
        print(f"| {count:,} | {size:,} | {theirs:,} | {1000 * seconds / len(pieces):.0f} |")


if __name__ == "__main__":
    main()
