"""Bytes that are written as text, and dictionaries that are expanded."""

from codec.planner.deflate import writers
from codec.planner.deflate.encodings import ALPHABETS, as_pdf_image, as_text
from kernel import samples

OPTIONS = {"level": 1, "unpack": True}


def wrapped(edit):
    """A stream in each wrapper, some of them nested; and what only looks like one."""
    texts = [edit(samples.noise(400, seed).hex(" ").encode()) for seed in range(9)]
    raws = list(map(writers.sensible, texts))
    fields = b"\x1f\x8b\x08\x1e" + bytes(6) + b"\3\0abc" + b"name\0comment\0" + b"hc"
    rows = [texts[3][at : at + 90] for at in range(0, 1080, 90)]
    image = writers.as_png(rows, 3, chunk_size=300)
    grey = writers.as_png([texts[4][:600], texts[4][-600:]], 1)
    # Interlaced, with a wrong depth, and with no IHDR.
    odd = (grey[:at] + byte + grey[at + 1 :] for at, byte in [(28, b"\1"), (24, b"\7"), (12, b"i")])
    inner = writers.as_member(writers.sensible(writers.as_zlib(raws[5]) + texts[6]), b"inner")
    encrypted = bytearray(writers.as_member(raws[7], b"encrypted"))
    encrypted[6] |= 1
    return b"".join(
        [
            *(writers.as_zlib(raws[0]), fields + raws[1], writers.as_member(raws[2], b"name")),
            *(image, *odd, writers.as_gzip(writers.sensible(inner + texts[8]))),
            *(encrypted, writers.as_zlib(raws[7])[:-1], b"\x78\x9c\xff"),
            *(writers.as_gzip(writers.sensible(b"short")), writers.as_gzip(raws[8])[:200]),
        ]
    )


def cases():
    """A name, the data, and the options of `ehmmzip.compress`."""
    data = samples.prose(1500) + bytes(12) + samples.noise(200)
    layouts = [(0, b""), (64, b"\n"), (75, b"\r\n\t", 61), (76, b"\\n"), (0, b"")]
    runs = [
        as_text(data[: len(data) - cut], alphabet, *layout)
        for alphabet in ALPHABETS
        for cut, layout in enumerate(layouts)
    ]
    yield "text-alphabets", b"\n\n\0".join(runs), OPTIONS

    rows = writers.picture(96, 30)
    stream = writers.as_zlib(writers.sensible(writers.filtered(rows, 3)))
    pdf = as_pdf_image(
        as_text(stream, "ascii85", 72) + b"~>", b"<</Predictor 15/Colors 3/Columns 32>>"
    )
    yield "text-nested", as_text(pdf, width=76), OPTIONS

    long = writers.as_gzip(writers.sensible(samples.markup(7000) * 30))
    blocks = OPTIONS | {"block_size": 70_000, "window": 1 << 20}
    yield "text-pieces", as_text(long, "base32", 76), blocks

    yield "expanded-source", wrapped(lambda text: text), OPTIONS
    edited = wrapped(lambda text: text[:500] + b"an edit" + text[507:])
    yield "expanded-dictionary", edited, OPTIONS | {"dictionary": "expanded-source"}

    # The last of these does not fit in 256 times the dictionary's size.
    zeros = writers.Writer()
    zeros.tokens([0, *[(258, 1)] * 2500], final=True)
    source = writers.as_zlib(writers.sensible(data[:900])) + writers.as_zlib(zeros.finish())
    yield "expanded-bomb-source", source, {"level": 1}
    yield "expanded-bomb", data, OPTIONS | {"dictionary": "expanded-bomb-source"}
