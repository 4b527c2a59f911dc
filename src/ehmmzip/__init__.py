"""A lossless compressor that switches between context models and explains its result."""

from importlib import import_module
from typing import TYPE_CHECKING

from ehmmzip.errors import DataError, Error, LimitError, OptionError, UnsupportedError

if TYPE_CHECKING:
    from ehmmzip.codec.dictionary import Dictionary
    from ehmmzip.library.compressing import Compressor, compress
    from ehmmzip.library.decompressing import Decompressor, decompress
    from ehmmzip.library.files import EhmmzipFile, open
    from ehmmzip.library.hooks import register
    from ehmmzip.reporting.files import report

__version__ = "3.0.0"
__all__ = [
    "Compressor",
    "DataError",
    "Decompressor",
    "Dictionary",
    "EhmmzipFile",
    "Error",
    "LimitError",
    "OptionError",
    "UnsupportedError",
    "compress",
    "decompress",
    "open",
    "register",
    "report",
]

# Each name is imported at its first use: every start of the command passes through this file.
_HOMES = {
    "Dictionary": "codec.dictionary",
    "Compressor": "library.compressing",
    "Decompressor": "library.decompressing",
    "compress": "library.compressing",
    "decompress": "library.decompressing",
    "EhmmzipFile": "library.files",
    "open": "library.files",
    "register": "library.hooks",
    "report": "reporting.files",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name == "models":
            return import_module("ehmmzip.models")
        if name not in _HOMES:
            raise AttributeError(f"module 'ehmmzip' has no attribute {name!r}")
        from ehmmzip.kernel.floats import default_floats

        globals()[name] = getattr(default_floats(import_module)(f"ehmmzip.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
