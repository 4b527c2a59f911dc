"""Which lines of frozen code a golden archive must run. The rules are the same for C and Python.

Every line must be run, except:

1. A refusal: a statement that raises, handles an exception or names a failing status, with the
   statements beside it in a branch.
2. A function that decoding neither enters nor names. That leaves out the encoder's half.
3. What is marked with a comment `not decoding: why`, at the end of a line or just above it. The
   mark covers that line and all that is indented under it. With `not decoding from here: why`,
   it covers the rest of the enclosing block. It is an error if decoding runs what is marked.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePath

_MARK = re.compile(r"not decoding( from here)?:")
_REFUSAL = re.compile(r"\s*(raise|except)\b|(?!.*(\bif\b|\?)).*\b(BAD_[A-Z]+|NO_MEMORY)\b")
_BRANCH = re.compile(r"\s*(\} )?(if|elif|else|case)\b")
# Comments, strings, and the rows that offer C functions to Python.
_PROSE = {
    "python": re.compile(r'""".*?"""|"(?:\\.|[^"\n])*"|\'(?:\\.|[^\'\n])*\'|#[^\n]*', re.S),
    "c": re.compile(r'FUNCTION\(\w+\)|/\*.*?\*/|"(?:\\.|[^"\n])*"|\'(?:\\.|[^\'\n])*\'', re.S),
}
# Tables and macros count as functions, since they too name others. A prototype does not.
_DEFINITION = {
    "python": re.compile(r"\s*def (\w+)|(\w+)(?:: .*)? ="),
    "c": re.compile(r"#define (\w+)|(?=\w)(?:[^;=]|\n)*?(\w+)(?:\([^;=()]*\) \{|(?:\[\w*\])* =)"),
}


@dataclass
class Function:
    name: str
    """A method's has a dot before it, and that of `__init__` is the class's."""
    within: "Function | None"
    owner: str | None = None
    """A method's class."""
    entered: bool = False
    has_code: bool = False
    names: set[str] = field(default_factory=set)
    missed: list[int] = field(default_factory=list)


class Source:
    """One file. `counts` has how often each line with code was run, and lines count from 1."""

    def __init__(self, path: str, text: str, counts: dict[int, int]) -> None:
        self.path, self.stem, self.counts = path, PurePath(path).stem, counts
        self.language = language = "python" if path.endswith(".py") else "c"
        self.lines = ["", *text.split("\n")]
        blanked = _PROSE[language].sub(lambda prose: re.sub(r".", " ", prose[0]), text)
        self.code = ["", *(line.rstrip() for line in blanked.split("\n"))]

    def _indent(self, line: int) -> int:
        return len(self.code[line]) - len(self.code[line].lstrip())

    def block(self, first: int) -> range:
        """The line, those that are indented under it, and their closing brackets."""
        last = first
        for line in filter(self.code.__getitem__, range(first + 1, len(self.code))):
            goes_on = re.match(r"\s*[)\]}](?! else)|#(if|el|endif)", self.code[line])
            if self._indent(line) <= self._indent(first) and not goes_on:
                break
            if self._indent(line) >= self._indent(first):
                last = line
        return range(first, last + 1)

    def _parent(self, line: int) -> int:
        above = (each for each in range(line, 0, -1) if re.match(r"\s*[^\s)\]]", self.code[each]))
        return next((each for each in above if self._indent(each) < self._indent(line)), 0)

    def refusals(self) -> Iterator[int]:
        for line, code in enumerate(self.code):
            if _REFUSAL.match(code):
                yield from self.block(line)
                parent = self._parent(line)
                if _BRANCH.match(self.code[parent]) and "except" not in code:
                    yield from self.block(parent)[1:]

    def _marks(self) -> Iterator[tuple[range, range]]:
        """What each covers, and what of that must not be run: a condition or a `def` may be."""
        for line, text in enumerate(self.lines):
            if mark := _MARK.search(text):
                first = next(each for each in range(line, len(self.code)) if self.code[each])
                if mark[1]:
                    rest = range(
                        first, self.block(self._parent(first))[-1] + (self.language != "c")
                    )
                    yield rest, rest
                else:
                    yield self.block(first), self.block(first)[1:] or self.block(first)

    def wrong_marks(self) -> list[int]:
        return [covered[0] for covered, idle in self._marks() if any(map(self.counts.get, idle))]

    def _defined_at(self, line: int, within: Function) -> Function | None:
        heading = "\n".join(self.code[line : line + 4]) if self.language == "c" else self.code[line]
        if not (found := _DEFINITION[self.language].match(heading)):
            return None
        name = found[found.lastindex]
        if owner := re.match(r"\s*class (\w+)", self.code[self._parent(line)]):
            return Function(owner[1] if name == "__init__" else f".{name}", within, owner[1])
        return Function(name, within)

    def functions(self) -> list[Function]:
        """First comes the file's top level, which in Python is run by importing it."""
        top = Function(f"import {self.stem}", None, entered=self.language == "c")
        found, owners = [top], dict.fromkeys(range(len(self.code)), top)
        excused = {*self.refusals(), *(line for covered, _ in self._marks() for line in covered)}
        for line, code in enumerate(self.code):
            if function := self._defined_at(line, owners[line]):
                found.append(function)
                # Python runs a `def` without entering the function.
                owners |= dict.fromkeys(self.block(line)["def " in code :], function)
        for line, function in owners.items():
            function.entered |= bool(self.counts.get(line))
            function.has_code |= line in self.counts
            if line not in excused:
                function.missed += [line] if self.counts.get(line) == 0 else []
                function.names |= _names_in(self.code[line]) if function is not top else set()
        return found


def _names_in(code: str) -> set[str]:
    if re.match(r"\s*(from|import) ", code):
        return {f"import {word}" for word in re.findall(r"\w+", code)}
    return {name for word in re.findall(r"\.?\w+", code) for name in (word, word.lstrip("."))}


def missed_lines(sources: list[Source]) -> list[list[int]]:
    """For each source. They are of one language, and include the free ones, for what they name."""
    functions = [source.functions() for source in sources]
    every = [function for some in functions for function in some]
    named = {name for function in every if function.entered for name in function.names}
    while more := {n for f in every if f.name in named and not f.has_code for n in f.names} - named:
        named |= more
    classes = {None, *named, *(function.owner for function in every if function.entered)}

    def is_due(function: Function) -> bool:
        within_reach = function.owner in classes and (
            not function.within or function.within.entered
        )
        return function.entered or (function.name in named and within_reach)

    return [
        sorted(line for each in some if is_due(each) for line in each.missed) for some in functions
    ]
