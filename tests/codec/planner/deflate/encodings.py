"""Bytes as text, by Python's own encoders, in the ways that programs lay them out."""

import base64

_BASE85 = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~"
_Z85 = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"

# In the order of their numbers in the format. JSON's \/ is put in once the lines are cut.
ALPHABETS = {
    "hex": lambda data: data.hex().encode(),
    "HEX": base64.b16encode,
    "base32": base64.b32encode,
    "base64": base64.b64encode,
    "base64url": base64.urlsafe_b64encode,
    "json": base64.b64encode,
    "ascii85": base64.a85encode,
    "base85": base64.b85encode,
    "z85": lambda data: base64.b85encode(data).translate(bytes.maketrans(_BASE85, _Z85)),
}


def as_text(data, alphabet="base64", width=0, line_end=b"\n", first=None):
    """`first` is the width of the first line."""
    digits = ALPHABETS[alphabet](data)
    if width:
        edges = [0, *range(width if first is None else first, len(digits), width), len(digits)]
        digits = line_end.join(map(digits.__getitem__, map(slice, edges, edges[1:])))
    return digits.replace(b"/", b"\\/") if alphabet == "json" else digits


def as_pdf_image(stream, parameters):
    head = b"7 0 obj\n<</Type/XObject/Subtype/Image/BitsPerComponent 4/DecodeParms %b/Length %d>>"
    return head % (parameters, len(stream)) + b"\nstream\r\n" + stream + b"\nendstream\nendobj\n"
