"""The sentences of a report, which the terminal and the page share."""

import math
import os
from collections.abc import Sequence
from itertools import takewhile

from ehmmzip.reporting.results import Archive, Part, Report
from ehmmzip.reporting.units import BITS, count, number, percentage
from ehmmzip.text import columns, printable

_LONGEST_NAME = 28
_SMALL_BOUND = 64  # bits

EXPERTS = "ehmmzip runs several predictors (experts), and a model switches between them."
PLANNED_NAMES = "A blend mixes other experts. These names are descriptions, not for --experts."


def label(name: str, longest: int = _LONGEST_NAME) -> str:
    """A name fit to show. A long one loses its middle, as names often differ only at an end."""
    text = printable(name)
    if columns(text) <= longest:
        return text
    room = longest - 2 if columns(text) == len(text) else longest // 2 - 1
    tail = room // 2
    return f"{text[: room - tail]}..{text[-tail:]}"


def within_folder(paths: Sequence[str]) -> tuple[str, list[str]]:
    """The folder that all are in, which may be empty, and their names within it."""
    levels = zip(*(path.split(os.sep)[:-1] for path in paths), strict=False)
    shared = takewhile(lambda names: len(set(names)) == 1, levels)
    start = sum(len(names[0]) + 1 for names in shared)
    return paths[0][:start], [path[start:] for path in paths]


def summary(report: Report) -> str:
    """What was read, and for a file what it became."""
    archive = report.archive
    if archive is None:
        return f"{count(report.length, 'row')}, {count(len(report.experts), 'expert')}"
    text = f"{sizes(archive.original, archive.size)} at level {archive.level}"
    if archive.original:
        text += f", {BITS.rate(8 * archive.size, archive.original)} bits a byte"
    return text


def sizes(original: int, size: int) -> str:
    return f"{count(original, 'byte')} -> {size:,}"


def shares(part: Part, archive: Archive) -> tuple[str, str, str]:
    """A part's share of the input and of the archive, and its cost. An estimate has a ~."""
    size, cost = "~" * part.input_estimated, "~" * part.cost_estimated
    return (
        size + percentage(part.input_bytes / archive.original),
        cost + percentage(part.compressed_bytes / archive.size),
        f"{cost}{part.compressed_bytes:,}",
    )


def advice(archive: Archive) -> list[str]:
    return [printable(each.text) for each in archive.advice] or [archive.no_advice]


def rival(report: Report) -> str:
    """What a gain is measured against: each chain keeps to its own best expert."""
    if report.chains > 1:
        return f"the best single expert for each {report.chain_kind}"
    if report.archive and report.archive.planned:
        return "the best single expert"
    return f"the best single expert, {label(report.best_expert.name, 48)}"


def verdict(report: Report) -> str:
    """What switching gained or cost, in words."""
    if not report.length:
        return "There is nothing to predict, so switching gained nothing."
    if not report.was_modelled:
        return "Every byte was stored or copied, so switching made no difference."
    unit, gain, best = report.unit, report.model.gain, report.best_per_chain
    if math.isinf(report.model.codelength):
        return "The model gave probability zero to what happened, so its loss is infinite."
    if math.isinf(best):
        return "Each expert gave zero to something that happened; only switching avoids that."
    subject = "Switching" if report.model.switches else "This model never switches. It"
    if not gain:
        return f"{subject} did just as well as {rival(report)}."
    asides = [count(round(abs(gain) / 8), "byte")] if report.archive and abs(gain) >= 16 else []
    if unit.sign > 0 and 0.0005 * best < abs(gain) < best:
        asides.append(f"{abs(gain) / best:.1%}")
    size = unit.difference(abs(gain)) + f" ({', '.join(asides)})" * bool(asides)
    if gain > 0:
        return f"{subject} gained {size} on {rival(report)}."
    return f"{subject} lost {size} to {rival(report)}."


def promise(report: Report) -> str:
    """The bound on what the model can lose to the rival."""
    bound = report.model.per_chain_bound
    if not report.was_modelled:
        return ""
    if bound is None:
        return "This model has no proven bound on what it can lose."
    size = report.unit.difference(bound)
    if is_idle(report):
        return f"The proven bound on what it can lose, {size}, is too large to mean much."
    return f"It could have lost at most {size}: that is its proven bound."


def is_idle(report: Report) -> bool:
    """Whether the bound allows the model to lose as much again as the rival does."""
    bound, best = report.model.per_chain_bound, report.best_per_chain
    return report.unit.sign > 0 and bound is not None and bound > max(best, _SMALL_BOUND)


def handling(archive: Archive) -> list[str]:
    """What was unpacked, copied or stored, if anything was."""
    blocks, facts = archive.blocks, []
    size = sum(block.unpacked for block in blocks)
    if any("deflate" in block.filters for block in blocks):
        facts.append(f"unpacked to {count(size, 'byte')}")
    if 100 * (copied := sum(block.copied for block in blocks)) > size:
        facts.append(f"{percentage(copied / size)} of it copied from earlier")
    if stored := sum(block.stored_bytes for block in blocks):
        facts.append(f"{percentage(stored / size)} of it stored as it is")
    text = "; ".join(facts)
    return [f"{text[0].upper()}{text[1:]}."] if facts else []


def hindsight(report: Report) -> str:
    """The segmentation's codelength, how the model did against it, and the bound for that."""
    found = report.segmentation
    total = f"{report.unit.amount(found.codelength)} {report.unit.name}"
    return f"{total}. The model {_against(report, found.regret, found.bound, 'that')}."


def worst_stretch(report: Report) -> str:
    worst = report.worst
    if worst is None:
        return f"none; no expert beat it on any run of {report.round_name}s."
    expert = label(report.experts[worst.expert].name)
    lost = f"lost {report.unit.difference(worst.regret)} to {expert}{_limit(report, worst.bound)}"
    where = f"{report.round_name}s {worst.start:,} to {worst.end:,}"
    return f"on {where} it {lost}.".replace(", etc..", ", etc.")


def size_parts(report: Report) -> list[tuple[str, str]]:
    """The archive's parts and their bytes, which add up to its size. None for a table."""
    archive = report.archive
    if archive is None:
        return []
    parts = [("codelength", archive.coded_bits), ("coder", archive.coder_bits)]
    if archive.stored_bits:
        parts.append(("stored", archive.stored_bits))
    parts.append(("container", archive.container_bits))
    return [(name, f"{bits / 8:,.1f}".removesuffix(".0")) for name, bits in parts]


def comparison(report: Report, brief: bool = False) -> list[str]:
    """What a comparison of models suggests."""
    if report.best_rate is None:
        return []
    rate = report.best_rate
    grid = "" if rate.exact else " (on a coarse grid)"
    lines = [f"The best fixed rate of switching, in hindsight, is {rate.alpha:g}{grid}."]
    if rate.bound is not None:
        lines.append(f"The first model {_against(report, rate.regret, rate.bound, 'that rate')}.")
    lines = [] if brief else lines
    flags = report.ranked_models()[0].flags
    if flags is not None:
        lines.append(f"Flags to use: {flags or 'none, the default is best'}")
    return lines


def notes(report: Report, details: bool = True) -> list[str]:
    """What the figures do not say by themselves. The `details` are on segments and chains."""
    lines = [*report.remarks, *_block_notes(report, details)]
    if details and report.losses.width > 1:
        lines.append(
            "Segments and worst stretch are approximate: their ends fall on steps of "
            f"{count(report.losses.width, report.round_name)}. Their figures are exact."
        )
    elif details and not report.segmentation.exact:
        lines.append("The segments are the best of their number; a few more would be allowed.")
    return lines


def _block_notes(report: Report, details: bool) -> list[str]:
    if report.archive is None:
        return []
    blocks, lines = report.archive.blocks, []
    if report.stand_in:
        lines.append("On columns of values, the level's own model is soft-bayes.")
    if details and report.chains > 1:
        several = f" in {len(blocks):,} blocks" * (len(blocks) > 1)
        lines.append(
            f"Each {report.chain_kind} has its own copy of the model, a chain: "
            f"{report.chains:,} chains{several}. A bound is the sum of theirs."
        )
    if report.was_modelled and (stored := sum(block.stored_bytes for block in blocks)):
        lines.append(f"The figures in bits count {count(stored, 'stored byte')} as if coded.")
    if report.archive.has_bwt:
        lines.append("Where bytes were sorted (by the BWT), offsets are in sorted order.")
    return lines


def _against(report: Report, regret: float, bound: float | None, rival: str) -> str:
    size = report.unit.difference(abs(regret) if not abs(regret) <= report.noise else 0.0)
    outcome = f"gained {size} on" if regret < -report.noise else f"lost {size} to"
    return f"{outcome} {rival}{_limit(report, bound)}"


def _limit(report: Report, bound: float | None) -> str:
    return "" if bound is None else f", and could lose at most {number(bound * report.unit.scale)}"
