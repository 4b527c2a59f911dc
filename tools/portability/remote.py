"""A stand-in for the kernel that sends its work to driver.c, wherever that runs."""

import contextlib
import struct
import subprocess
from functools import partial
from types import SimpleNamespace
from unittest import mock

from instances import Instances

from ehmmzip.kernel import _native

ARGUMENTS = 4
CANNOT_RUN = 77


def can_run(command):
    """Whether the driver's processor has the vector path that `command` asks for."""
    status = subprocess.run(command, stdin=subprocess.DEVNULL).returncode
    if status not in (0, CANNOT_RUN):
        raise subprocess.CalledProcessError(status, command)
    return status == 0


@contextlib.contextmanager
def kernel_at(command):
    """Within this, the package codes with the driver's kernel alone. Use one thread."""
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process,
        _replaced(_native, Remote(process)),
    ):
        yield


def _replaced(module, remote):
    """What the driver lacks becomes None, so that the installed kernel cannot do it unseen."""
    names = [name for name, value in vars(module).items() if callable(value)]
    return mock.patch.multiple(module, **{name: getattr(remote, name, None) for name in names})


def _numbers(*values):
    return struct.pack(f"<{len(values)}Q", *(value % 2**64 for value in values))


class Remote:
    """The names are those of `_native`. A coder does all of its work in one request."""

    def __init__(self, process):
        self._process = process
        instances = Instances(partial(self._call, "class"))
        self.Table, self.Split = (partial(instances.create, name) for name in ("Table", "Split"))
        self._softmax = partial(instances.create, "Softmax")

    def _call(self, name, *arguments):
        for value in [name.encode() + b"\0", *arguments, *[b""] * (ARGUMENTS - len(arguments))]:
            field = _numbers(value) if isinstance(value, int) else bytes(value)
            self._process.stdin.write(struct.pack("<I", len(field)) + field)
        self._process.stdin.flush()
        return self._result()

    def _result(self):
        if not (prefix := self._process.stdout.read(4)):
            raise ChildProcessError(f"the driver ended with status {self._process.wait()}")
        return self._process.stdout.read(*struct.unpack("<I", prefix))

    def _number(self, name, *arguments):
        return struct.unpack("<q", self._call(name, *arguments))[0]

    def Primed(self, pool, primer, length):
        """The driver primes a pool anew for each coder."""
        return pool

    def Encoder(self, pool, switching, data):
        words = self._call("encode", pool, switching, data)
        return SimpleNamespace(advance=lambda count, likelihoods, bits: None, finish=lambda: words)

    def Decoder(self, pool, switching, words, output):
        output[:] = self._call("decode", pool, switching, words, output)
        return SimpleNamespace(advance=lambda count: None)

    def Softmax(self, config, text, *words):
        """The driver decodes into its own copy of `text`."""
        coder = self._softmax(config, text, *map(bytes, words))

        def finish():
            text[:] = coder.__buffer__()
            return coder.finish()

        return SimpleNamespace(advance=coder.advance, finish=finish)

    def Predictor(self, pool, length):
        self._call("predictor", pool, length)
        return SimpleNamespace(
            predict=lambda: tuple(memoryview(self._call("predict")).cast("d")),
            decision=lambda byte: self._number("decision", byte),
            update=lambda decision: self._number("update", decision),
            forecast=lambda: struct.unpack("<Ii", self._call("forecast")),
        )

    def residuals_convert(self, layout, forward, data, rounds, extra):
        converted = self._call("residuals_convert", bytes([forward]) + layout, data, rounds, extra)
        (rounds if forward else data)[:], used = converted, self._result()
        if forward:
            extra[: len(used)] = used
        return len(used)

    def bcj_gain(self, data):
        return self._number("bcj_gain", data)

    def bcj_convert(self, data, forward):
        data[:] = self._call("bcj_convert", data, forward)

    def lz77_encode(self, data, escape, minimum, output):
        packed = self._call("lz77_encode", data, escape, minimum, output)
        output[: len(packed)] = packed
        return len(packed)

    def lz77_decode(self, data, escape, minimum, output):
        output[:] = self._call("lz77_decode", data, escape, minimum, output)

    def rle_encode(self, data, output):
        packed = self._call("rle_encode", data, output)
        output[: len(packed)] = packed
        return len(packed)

    def rle_decode(self, data, output):
        output[:] = self._call("rle_decode", data, output)

    def bwt_encode(self, data):
        data[:] = self._call("bwt_encode", data)
        return self._result()

    def bwt_decode(self, data, starts):
        data[:] = self._call("bwt_decode", data, starts)

    def bwt_index_count(self, length):
        return self._number("bwt_index_count", length)

    def count_bytes(self, data, run_heads):
        return self._call("count_bytes", data, run_heads)

    def looks_like_noise(self, data):
        return bool(self._number("looks_like_noise", data))

    def deflate_find(self, data, start, stop):
        found = struct.unpack("<3q", self._call("deflate_find", _numbers(start, stop), data))
        return found if found[0] else None

    def deflate_inflate(self, packed, checkpoint, history, enough):
        plain = self._call("deflate_inflate", _numbers(enough) + checkpoint, packed, history)
        return plain, self._result(), *struct.unpack("<4q", self._result())

    def deflate_describe(self, matcher, plain, history, packed, checkpoint, ends, *limits):
        numbers = _numbers(history, ends, *limits) + checkpoint
        corrections = self._call("deflate_describe", numbers, matcher, plain, packed)
        return corrections, *struct.unpack("<3q", self._result())

    def deflate_rebuild(self, matcher, plain, history, corrections, most):
        return self._call("deflate_rebuild", _numbers(history, most), matcher, plain, corrections)

    def radix_find(self, data, start):
        position, *numbers = struct.unpack("<4q", self._call("radix_find", _numbers(start), data))
        line_end = self._result()
        return (position, (*numbers, line_end)) if position < len(data) else None

    def radix_decode(self, lines, text, history, enough, more):
        numbers = _numbers(*lines[:3], enough, more)
        plain = self._call("radix_decode", numbers, lines[3], text, history)
        return plain, *struct.unpack("<3q", self._result())

    def radix_encode(self, lines, plain, most):
        return self._call("radix_encode", _numbers(*lines[:3], most), lines[3], plain)

    def png_unfilter(self, filtered, pixels, filters, step):
        pixels[:] = self._call("png_unfilter", step, filtered, pixels, filters)
        filters[:] = self._result()

    def png_filter(self, filtered, pixels, filters, step):
        filtered[:] = self._call("png_filter", step, filtered, pixels, filters)

    def Trial(self, pool, rounds, features, most):
        self._call("trial", pool, rounds, features, most)
        return SimpleNamespace(
            focus=partial(self._number, "focus"), cost=partial(self._number, "cost")
        )

    def probe_chunks(self, data, chunk):
        return self._call("probe_chunks", data, chunk)

    def probe_marks(self, data, mark, most):
        return self._call("probe_marks", data, mark, most)

    def probe_distances(self, data, furthest):
        return self._call("probe_distances", data, furthest)

    def probe_shift(self, data, width, big_endian):
        return self._number("probe_shift", data, width, big_endian)

    def probe_cells(self, syntax, data, most):
        return self._call("probe_cells", syntax, data, most)

    def probe_estimate(self, target, a, b, c, unit):
        return self._number("probe_estimate", target + a + b + c, unit)

    def mask_encode(self, grid, mask):
        return self._call("mask_code", _numbers(*grid, False), mask)

    def mask_decode(self, grid, coded, count):
        return self._call("mask_code", _numbers(*grid, True), bytes(count), coded)

    def scaled_code(self, scaling, reading, data, integers, mask, corrections):
        numbers = _numbers(reading, len(mask))
        result = self._call("scaled_code", numbers + scaling, data, integers, mask + corrections)
        if not reading:
            return result
        data[:] = result

    def scaled_split(self, scaling, kind, data, fills, mask, integers):
        extents = self._call("scaled_split", _numbers(kind, len(mask)), scaling, data, fills)
        present, mask[:], integers[:] = self._result(), self._result(), self._result()
        return int.from_bytes(present, "little"), extents

    def probe_fields(self, data, width):
        return self._call("probe_fields", data, width)

    def probe_fills(self, data, *layout):
        return self._call("probe_fills", _numbers(*layout), data)

    def probe_plane(self, mask, channels, row):
        return self._number("probe_plane", mask, channels, row)

    def probe_scale(self, scaling, data, digits):
        return struct.unpack("<2q", self._call("probe_scale", scaling, data, digits))

    def probe_origin(self, scaling, data):
        return struct.unpack("<d", self._call("probe_origin", scaling, data))[0]

    def copy_index(self, span, most_bits, data):
        return self._number("copy_index", span, most_bits, data)

    def find_copies(
        self, index, block, offset, window, kept, dictionary, other, primed, long_enough
    ):
        """The window must be in memory."""
        numbers = _numbers(index, other or 0, offset, window, primed, long_enough)
        pages = b"".join(page.ljust(_native.WINDOW_PAGE, b"\0") for page in kept)
        held = pages[: min(offset, window)]
        return self._call("find_copies", numbers, block, held, dictionary), self._result()

    def pack_copies(self, copies, start):
        return self._call("pack_copies", copies, start)

    def unpack_copies(self, packed, start, length, copies):
        memoryview(copies).cast("B")[:] = self._call("unpack_copies", packed, start, length, copies)
