"""Which lines `make frozen` asks for. In the samples, + marks a line that ran, and - one not."""

import runpy
from pathlib import Path

import pytest

RULES = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "frozen" / "rules.py"))


def source(path, sample):
    rows = sample.strip("\n").split("\n")
    counts = {line: int(row[0] == "+") for line, row in enumerate(rows, 1) if row[:1] in ("+", "-")}
    return RULES["Source"](path, "\n".join(row[2:] for row in rows), counts)


def missed(**samples):
    """The text of each line that is asked for."""
    sources = [source(name.replace("_", "."), sample) for name, sample in samples.items()]
    lines = RULES["missed_lines"](sources)
    return [each.code[n].strip() for each, some in zip(sources, lines, strict=True) for n in some]


PYTHON = '''
+ def decode(data):
      """Not encode, and no raise."""
+     if not data:
-         cause = "empty"
-         raise DataError(
              cause
          )
+     if data[0]:
-         from methods import rare
-         return unusual(data)
+     if data[1]:  # not decoding: for reports
-         watch(data)
+ def unusual(data):
-     return 1
+ def watch(data):
-     return 2
+ def encode(data):
-     return 3
+ def in_a_table(data):
-     return 4
+ TABLE = [in_a_table]
'''
C = """
  static int early(int x);
- static int by_pointer(int x) { return 1; }
- static int encode(int x) { return 2; }
  static const Table table = {by_pointer};
+ Status decode(int x,
                bool encoding) {
+     if (x < 0) {
-         release(&table);
-         return BAD_DATA;
+     } else if (x > 9) {
-         x = 3;
      }
+     if (x == 5) {
-         x = 4;
-         if (x > table.size) return NO_MEMORY;
      }
+     if (!encoding) return OK;
      /* not decoding from here: the encoder's */
-     encode(x);
-     return OK;
  }
"""


def test_python():
    found = missed(a_py=PYTHON, rare_py="- print(5)", unused_py="- print(6)")
    wanted = ["from methods import rare", "return unusual(data)", "return 1", "return 4"]
    assert found == [*wanted, "print(5)"]


def test_c():
    wanted = ["static int by_pointer(int x) { return 1; }", "x = 3;", "x = 4;"]
    assert missed(a_c=C) == [*wanted, "if (x > table.size) return NO_MEMORY;"]


@pytest.mark.parametrize(
    ("path", "sample", "line"), [("a.py", PYTHON, "        watch("), ("a.c", C, "    encode(x)")]
)
def test_a_mark_on_what_decoding_runs_is_wrong(path, sample, line):
    assert source(path, sample).wrong_marks() == []
    assert len(source(path, sample.replace(f"- {line}", f"+ {line}")).wrong_marks()) == 1
