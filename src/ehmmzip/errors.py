"""The one family of errors. A message is a single line that a user can act on."""


class Error(Exception):
    """Base of every error that ehmmzip raises on purpose."""


class OptionError(Error, ValueError):
    """A level, model, expert or parameter that does not exist or is out of range."""


class DataError(Error):
    """Input that is damaged, truncated or of another kind than expected."""


class UnsupportedError(Error):
    """An archive that needs a newer ehmmzip, or the user's own model or experts."""


class LimitError(Error):
    """Work that would pass a limit on memory, output size or rounds."""
