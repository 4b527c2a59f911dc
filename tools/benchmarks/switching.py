"""What switching itself buys: every linear-time EHMM and the best single expert, on one pool.

The figures are codelengths in bytes, without the container, summed over a corpus. A change is
against the fair rival, in which each chain keeps to its own best expert.
"""

import argparse
import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from measure import EHMMZIP, corpus_files, markdown, read_unpacked

OWN = "the level's own"  # which is Soft-Bayes on columns of values, whatever its spec says
BEST_EXPERT = "best single expert"
BEST_PER_CHAIN = "best expert of each chain"


def codelengths(folder: Path, options: list[str]) -> dict[str, float]:
    """The total bits of each model, the level's own first."""
    totals: dict[str, float] = defaultdict(float)
    for path in corpus_files(folder):
        print(path.name, file=sys.stderr)
        command = [EHMMZIP, "report", "-", "--compare", "--json", *options]
        done = subprocess.run(command, input=read_unpacked(path), stdout=subprocess.PIPE)
        if done.returncode != 0:
            sys.exit(f"failed on {path}: {' '.join(command)}")
        report = json.loads(done.stdout)
        for row in report["comparison"]:
            name = OWN if row["model"] == report["model"] else f"`{row['model']}`"
            totals[name] += row["codelength_bits"]
        totals[BEST_EXPERT] += report["best_expert"]["codelength_bits"]
        totals[BEST_PER_CHAIN] += report["best_per_chain_bits"]
    return totals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--level", choices=["1", "6", "9"], default="6")
    parser.add_argument("--experts", help="a pool other than the level's, such as o0,o1,o2,o4")
    arguments = parser.parse_args()
    options = [f"-{arguments.level}"]
    if arguments.experts:
        options += ["--experts", arguments.experts]

    corpora = [codelengths(folder, options) for folder in arguments.corpora]
    rows = []
    for model in sorted(corpora[0], key=lambda model: sum(totals[model] for totals in corpora)):
        rows.append([model])
        for totals in corpora:
            change = totals[model] / totals[BEST_PER_CHAIN] - 1
            rows[-1] += [f"{totals[model] / 8:,.0f}", f"{change:+.2%}"]
    titles = [title for folder in arguments.corpora for title in (folder.name, "Against best")]
    print(markdown(["Model", *titles], rows))


if __name__ == "__main__":
    main()
