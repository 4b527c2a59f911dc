"""What the users of gzip, xz and zstd type, put into the words that our commands declare."""

import re
from collections.abc import Iterator, Mapping

# Each holds only for a command that has the flag on the right.
SYNONYMS = {
    "--to-stdout": "--stdout",
    "--uncompress": "--decompress",
    "--memlimit": "--memory",
    "-M": "--memory",
}
_KEEP, _REMOVE = ("-k", "--keep"), ("--rm",)
_OTHER_MODES = ("-d", "--decompress", "-t", "--test", "-l", "--list")
# A flag cancels these if they came before it, such as from an alias.
_CANCELS = {
    **dict.fromkeys(_KEEP, _REMOVE),
    **dict.fromkeys(_REMOVE, _KEEP),
    **dict.fromkeys(("-z", "--compress"), _OTHER_MODES),
}
_LOWEST, _HIGHEST = 1, 9


class Translation:
    """`words`, with one flag to a word, and the `notices` that the user should get about them."""

    def __init__(
        self, given: list[str], flags: Mapping[str, int], spelled_out: Mapping[str, str]
    ) -> None:
        """`flags` has the number of values that each of the command's flags takes."""
        self._flags = flags
        self.notices: list[str] = []
        groups: list[list[str]] = []  # each an argument, or a flag and its values
        rest = iter(given)
        for word in rest:
            if word == "--":
                groups.append([word, *rest])
                break
            found = list(self._split(word))
            if not found or any(self._ours(flag) not in flags for flag, _ in found):
                groups.append([word])  # an argument, or a mistake for the parser to name
                continue
            for flag, values in found:
                ours = self._ours(flag)
                needed = range(flags[ours] - len(values))
                values += [value for _, value in zip(needed, rest, strict=False)]
                if ours == "--memory" != flag and values == ["0"]:
                    values = ["max"]  # as in xz
                groups = [each for each in groups if each[0] not in _CANCELS.get(ours, ())]
                groups.append([spelled_out.get(ours, ours), *values])
        self.words = [word for group in groups for word in group]

    def _ours(self, flag: str) -> str:
        return SYNONYMS.get(flag, flag)

    def _split(self, word: str) -> Iterator[tuple[str, list[str]]]:
        """The flags in a word, each with the value that is attached to it, if any."""
        if word.startswith("--"):
            flag, equals, value = word.partition("=")
            if not equals or self._flags.get(self._ours(flag)):
                yield flag, [value] if equals else []
        elif word.startswith("-"):
            for match in re.finditer(r"([0-9]{1,9})|.", word[1:], re.DOTALL):
                flag = self._level(int(match[1])) if match[1] else "-" + match[0]
                if self._flags.get(self._ours(flag)):
                    value = word[1 + match.end() :]
                    yield flag, [value] if value else []
                    return
                yield flag, []

    def _level(self, number: int) -> str:
        if number > _HIGHEST:
            self.notices.append(f"there is no level {number}; using {_HIGHEST}, the highest")
        return f"-{min(max(number, _LOWEST), _HIGHEST)}"
