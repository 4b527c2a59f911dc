"""Stand-ins for the instances of classes that live in the driver: see classes/."""

import io
import struct
from functools import partial


def _is_writable(value):
    return isinstance(value, bytearray | memoryview) and not memoryview(value).readonly


def _pack(value):
    if isinstance(value, int):
        return struct.pack("<cQ", b"i", value % 2**64)
    if isinstance(value, float):
        return struct.pack("<cd", b"r", value)
    if isinstance(value, tuple):
        return struct.pack("<cQ", b"t", len(value)) + b"".join(map(_pack, value))
    data = value.encode() if isinstance(value, str) else bytes(value)
    return struct.pack("<cQ", b"w" if _is_writable(value) else b"b", len(data)) + data


def _unpack(wire):
    tag = wire.read(1)
    (number,) = struct.unpack({b"i": "<q", b"r": "<d"}.get(tag, "<Q"), wire.read(8))
    if tag in b"tl":
        return (tuple if tag == b"t" else list)(_unpack(wire) for _ in range(number))
    return None if tag == b"n" else wire.read(number) if tag in b"bw" else number


class Instances:
    """`request` sends its arguments to the driver, and returns the reply."""

    def __init__(self, request):
        self._request = request
        self.dropped = []

    def call(self, address, name, *arguments):
        wire = io.BytesIO(self._request(address, name.encode() + b"\0", _pack(arguments)))
        error, result = _unpack(wire), _unpack(wire)
        for argument in filter(_is_writable, arguments):
            memoryview(argument).cast("B")[:] = _unpack(wire)
        if error:
            raise ValueError(error.decode())
        return result

    def create(self, name, *arguments):
        while self.dropped:
            self.call(self.dropped.pop(), "__del__")
        return _Instance(self, self.call(0, name, *arguments))


class _Instance:
    def __init__(self, instances, address):
        self._instances, self._address = instances, address

    def __getattr__(self, name):
        return partial(self._instances.call, self._address, name)

    def __del__(self):
        """The collector may call this within a request, so the driver is told later."""
        self._instances.dropped.append(self._address)
