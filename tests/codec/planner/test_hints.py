"""Each header is read as its specification says, whatever else it holds."""

import io
import struct
import tarfile
import wave
from random import Random

import numpy as np
import pytest
from PIL import Image

from ehmmzip.codec.planner import hints
from ehmmzip.experts.plans import Kind

SAMPLES = b"\xee" * 240
UNSIGNED, SIGNED, FLOAT = Kind


def read(file):
    """The array's bytes, and its width, byte order, kind, channels and row."""
    data = b"before" + file + b"after"
    ((start, end, numbers),) = hints.arrays(data)
    return data[start:end], (*numbers[:3], numbers.channels, numbers.row)


def riff(*chunks, magic=b"RIFF", order="<", pad=b"\0"):
    parts = (
        name + struct.pack(order + "I", len(body)) + body + pad * (len(body) % 2)
        for name, body in chunks
    )
    return magic + bytes(4) + b"WAVE" + b"".join(parts)


def fmt(tag, width, bits, order="<", rest=b""):
    return b"fmt ", struct.pack(order + "HHIIHH", tag, 2, 8000, 0, 2 * width, bits) + rest


DATA, TAG = (b"data", SAMPLES), (b"LIST", b"INFOINAM\x09\0\0\0fmt  data")
GUID = struct.pack("<HHII", 22, 32, 3, 3) + bytes(12)
DS64 = b"ds64", struct.pack("<QQQI", 0, len(SAMPLES), 0, 0)
WAVS = {
    "12 bits": (riff(fmt(1, 2, 12), DATA), (2, 0, SIGNED)),
    "20 bits": (riff(fmt(1, 3, 20), DATA), (3, 0, SIGNED)),
    "24 bits in 32": (riff(fmt(1, 4, 24), DATA), (4, 0, SIGNED)),
    "no frame size": (riff(fmt(1, 0, 16), DATA), (2, 0, SIGNED)),
    "tags": (riff(TAG, fmt(1, 2, 16), TAG, DATA, TAG), (2, 0, SIGNED)),
    "unpadded": (riff(TAG, fmt(1, 2, 16), DATA, pad=b""), (2, 0, SIGNED)),
    "long": (riff((b"bext", bytes(99_999)), fmt(1, 1, 8), DATA), (1, 0, UNSIGNED)),
    "extensible": (riff(fmt(0xFFFE, 4, 32, rest=GUID), DATA), (4, 0, FLOAT)),
    "RIFX": (riff(fmt(3, 8, 64, ">"), DATA, magic=b"RIFX", order=">"), (8, 1, FLOAT)),
    "RF64": (
        riff(DS64, fmt(1, 3, 24), magic=b"RF64") + b"data\xff\xff\xff\xff" + SAMPLES,
        (3, 0, SIGNED),
    ),
}


@pytest.mark.parametrize("name", WAVS)
def test_wav(name):
    file, expected = WAVS[name]
    assert read(file) == (SAMPLES, (*expected, 2, 0))


def test_wav_as_python_writes_it_or_a_pipe_does_or_compressed():
    with wave.open(file := io.BytesIO(), "wb") as sound:
        sound.setparams((4, 3, 8000, 0, "NONE", ""))
        sound.writeframes(SAMPLES)
    assert read(file.getvalue()) == (SAMPLES, (3, 0, SIGNED, 4, 0))
    assert read(riff(fmt(1, 2, 16), (b"data", b"")) + SAMPLES)[0] == SAMPLES + b"after"
    assert not hints.arrays(riff(fmt(0x11, 256, 4), DATA))


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_npy_as_numpy_writes_it(version):
    for array, expected in [
        (np.ones((5, 40), ">i2"), (2, 1, SIGNED, 1, 40)),
        (np.ones((50, 6), "<f4", order="F"), (4, 0, FLOAT, 1, 50)),
        (np.ones((5, 7, 3), "u1"), (1, 0, UNSIGNED, 3, 21)),
        (np.ones(9, "<c16"), (8, 0, FLOAT, 2, 0)),
        (np.ones(9, "<M8[ns]"), (8, 0, SIGNED, 1, 0)),
    ]:
        np.lib.format.write_array(file := io.BytesIO(), array, version)
        assert read(file.getvalue()) == (array.tobytes("A"), expected)


@pytest.mark.parametrize(
    "text",
    [
        "{'shape':(3,40),'descr':'<i2','fortran_order':False}",
        '{"descr": "<i2", "shape": (3L, 40L), "fortran_order": False}\n',
        "{'descr' : '<i2',\n 'fortran_order': False, 'shape': (3, 40)}".ljust(9000) + "\n",
    ],
    ids=["reordered", "python 2", "long"],
)
def test_npy_as_others_write_it(text):
    file = b"\x93NUMPY\1\0" + struct.pack("<H", len(text)) + text.encode() + SAMPLES
    assert np.load(io.BytesIO(file)).shape == (3, 40)
    assert read(file) == (SAMPLES, (2, 0, SIGNED, 1, 40))


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (b"P5 24 10 255 ", (1, 0, UNSIGNED, 1, 24)),
        (b"P5# 1 2 3\r12#4\n\n\t10\r\n#" + b"5 " * 900 + b"\n1023\n", (2, 1, UNSIGNED, 1, 12)),
        (b"P6\n8 10\n255#late\n", (1, 0, UNSIGNED, 3, 24)),
        (
            b"P7\n# WIDTH 9\nMAXVAL 9\nTUPLTYPE RGB_ALPHA\nDEPTH 4\nHEIGHT 10\nWIDTH 6\nENDHDR\n",
            (1, 0, UNSIGNED, 4, 24),
        ),
        (b"PF\n2 10\n-1.0\n", (4, 0, FLOAT, 3, 6)),
        (b"Pf\n6 10\n1e0\n", (4, 1, FLOAT, 1, 6)),
    ],
    ids=range(6),
)
def test_netpbm(header, expected):
    assert read(header + SAMPLES) == (SAMPLES, expected)


def test_bmp():
    for mode, channels in ("L", 1), ("RGB", 3), ("RGBA", 4):
        Image.frombytes(mode, (4, 60 // channels), SAMPLES).save(file := io.BytesIO(), "BMP")
        assert read(file.getvalue()) == (SAMPLES, (1, 0, UNSIGNED, channels, 4 * channels))

    def bmp(header, gap=0):
        start = struct.pack("<I", 14 + len(header) + gap)
        return b"BM" + bytes(4) + b"mine" + start + header + bytes(gap) + SAMPLES

    assert read(bmp(struct.pack("<I4H", 12, 7, 10, 1, 24))) == (SAMPLES, (1, 0, UNSIGNED, 3, 24))
    masked = struct.pack("<IiiHHI", 52, 12, -10, 1, 16, 3) + bytes(32)
    assert read(bmp(masked, 70_000)) == (SAMPLES, (1, 0, UNSIGNED, 2, 24))
    assert not hints.arrays(bmp(struct.pack("<IiiHHI", 40, 24, 10, 1, 8, 1) + bytes(20)))


@pytest.mark.parametrize("form", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_tar_with_a_member_too_large_for_octal_and_a_folder_with_a_size(form):
    folder, member = tarfile.TarInfo("folder"), tarfile.TarInfo("member")
    folder.type, folder.size, member.size = tarfile.DIRTYPE, 4096, 1 << 34
    data = folder.tobuf(form) + member.tobuf(form)
    first, *_, last = hints.tar_members(data)
    assert (first, last) == ((512, 512), (len(data), len(data) + member.size))


def test_a_header_that_is_cut_or_damaged_raises_nothing():
    random, found = Random(0), 0
    np.save(file := io.BytesIO(), np.ones(9))
    Image.new("RGB", (4, 4)).save(picture := io.BytesIO(), "BMP")
    files = [WAVS["RF64"][0], WAVS["extensible"][0], file.getvalue(), picture.getvalue()]
    files += b"P6\n8 10\n255\n", b"P7\nWIDTH 6\nHEIGHT 1\nDEPTH 4\nMAXVAL 9\nENDHDR\n"
    for _ in range(5000):
        data = bytearray(random.choice(files)[: random.randrange(1, 200)])
        data[random.randrange(len(data))] = random.choice(b"\0\1\xff .e9")
        found += len(hints.arrays(data))
    assert found > 1000
