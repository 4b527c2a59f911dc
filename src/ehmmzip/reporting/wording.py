"""The sentences of a report, which the terminal and the page share."""

import math

from ehmmzip.reporting.results import Archive, Report
from ehmmzip.reporting.units import BITS, count, number, percentage
from ehmmzip.text import columns, printable

_LONGEST_NAME = 28
_SMALL_BOUND = 64  # bits


def label(name: str, longest: int = _LONGEST_NAME) -> str:
    """A name fit to show. A long one loses its middle, as names often differ only at an end."""
    text = printable(name)
    if columns(text) <= longest:
        return text
    room = longest - 2 if columns(text) == len(text) else longest // 2 - 1
    tail = room // 2
    return f"{text[: room - tail]}..{text[-tail:]}"


def summary(report: Report) -> str:
    """What was read, and for a file what it became."""
    archive = report.archive
    if archive is None:
        return f"{count(report.length, 'row')}, {count(len(report.experts), 'expert')}"
    text = f"{count(archive.original, 'byte')} -> {archive.size:,} at level {archive.level}"
    if archive.original:
        text += f", {BITS.rate(8 * archive.size, archive.original)} bits a byte"
    return text


def verdict(report: Report) -> str:
    """What switching gained or cost, in words."""
    if not report.length:
        return "There is nothing to predict, so no expert leads and the regret is zero."
    unit, regret, best = report.unit, report.model.regret, report.best_expert
    rival = f"the best single expert, {label(best.name, 48)}".replace(", etc.", ", etc")
    if math.isinf(report.model.codelength):
        return "The model gave probability zero to what happened, so its loss is infinite."
    if math.isinf(best.codelength):
        return "Each expert gave zero to something that happened; only switching avoids that."
    if abs(regret) <= report.noise:
        return f"Switching did just as well as {rival}."
    size = unit.difference(abs(regret))
    if unit.sign > 0 and 0.0005 * best.codelength < abs(regret) < best.codelength:
        size += f" ({abs(regret) / best.codelength:.1%})"
    if regret < 0:
        return f"Switching gained {size} on {rival}."
    return f"Switching lost {size} to {rival}."


def promise(report: Report) -> str:
    """The regret against the best single expert, beside its bound if that says anything."""
    if is_idle(report):
        return f"The regret is {report.unit.difference(report.model.regret)}."
    return f"The regret is {_regret(report, report.model.regret, report.model.bound)}."


def is_idle(report: Report) -> bool:
    """Whether the bound allows the model to lose as much again as the best expert does."""
    bound, best = report.model.bound, report.best_expert.codelength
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
    """The segmentation's codelength, the regret against it, and the bound for it."""
    found = report.segmentation
    total = f"{report.unit.amount(found.codelength)} {report.unit.name}"
    return f"{total}; regret {_regret(report, found.regret, found.bound)}."


def worst_stretch(report: Report) -> str:
    worst = report.worst
    if worst is None:
        return f"none; no expert beat the model on any run of {report.round_name}s."
    bound = "" if worst.bound is None else f", {_proven(report, worst.bound)}"
    return (
        f"{report.round_name}s {worst.start:,} to {worst.end:,}, regret "
        f"{report.unit.difference(worst.regret)} against "
        f"{label(report.experts[worst.expert].name)}{bound}."
    ).replace(", etc..", ", etc.")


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


def comparison(report: Report) -> list[str]:
    """What a comparison of models suggests."""
    if report.best_rate is None:
        return []
    rate = report.best_rate
    grid = "" if rate.exact else " (on a coarse grid)"
    lines = [f"The best fixed rate in hindsight is {rate.alpha:g}{grid}."]
    if rate.bound is not None:
        lines.append(f"Regret against it: {_regret(report, rate.regret, rate.bound)}.")
    flags = report.ranked_models()[0].flags
    if flags is not None:
        lines.append(f"Flags to use: {flags or 'none, the default is best'}")
    return lines


def notes(report: Report, segments: bool = True) -> list[str]:
    """What the figures do not say by themselves. The `segments` may not be among them."""
    lines = [*report.remarks, *_block_notes(report)]
    if is_idle(report):
        bound = _proven(report, report.model.bound or 0)
        lines.append(f"The {bound} is over the best expert's whole loss, and says nothing.")
    if not segments:
        return lines
    if report.losses.width > 1:
        lines.append(
            "Segments and worst stretch are approximate: their ends fall on steps of "
            f"{count(report.losses.width, report.round_name)}. Their figures are exact."
        )
    elif not report.segmentation.exact:
        lines.append("The segments are the best of their number; a few more would be allowed.")
    return lines


def _block_notes(report: Report) -> list[str]:
    if report.archive is None:
        return []
    blocks, lines = report.archive.blocks, []
    if (chains := sum(block.chains for block in blocks)) > 1:
        several = f" in {len(blocks):,} blocks" if len(blocks) > 1 else ""
        where = f"{chains:,} chains{several}" if chains != len(blocks) else f"{chains:,} blocks"
        lines.append(f"The model starts afresh in each of {where}; bounds are their sums.")
    if stored := sum(block.stored_bytes for block in blocks):
        lines.append(f"Codelengths count {count(stored, 'stored byte')} as if coded.")
    if report.archive.sorted:
        lines.append("Where bytes were sorted, offsets are in sorted order and parts cost by size.")
    return lines


def _regret(report: Report, regret: float, bound: float | None) -> str:
    text = report.unit.difference(0.0 if abs(regret) <= report.noise else regret)
    if bound is None:
        return f"{text}, and this model has no bound for it"
    return f"{text}, {_proven(report, bound)}"


def _proven(report: Report, bound: float) -> str:
    return f"proven bound {number(bound * report.unit.scale)}"
