"""Salvage: find every sound header in damaged input, put the blocks in order, keep what decodes."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple, cast

from ehmmzip.codec.decoder import Decoder
from ehmmzip.codec.format.container.headers import (
    MAGIC,
    Block,
    Header,
    block_name,
    next_block,
    read_header,
)
from ehmmzip.codec.format.copies.filling import without
from ehmmzip.codec.io import (
    CHUNK,
    Input,
    SeekableSource,
    Sink,
    Source,
    can_seek,
    read_fully,
    read_some,
    write_fully,
)
from ehmmzip.codec.options import Options
from ehmmzip.errors import DataError, UnsupportedError


class Recovery(NamedTuple):
    original: int  # bytes written
    archive: int
    problems: list[str]  # one line each; none if the input was intact


class _Found(NamedTuple):
    header: Header
    position: int
    room: int  # bytes from the payload's start to the next sound header, or the end
    padded: bool  # whether it ends an archive, and the rest of its room is zeros


class _Archive:
    """Blocks that appear to belong together, by their number."""

    def __init__(self, first: _Found) -> None:
        self.blocks = {first.header.number: first}
        self.highest = first.header

    def takes(self, header: Header) -> bool:
        """Whether a block that comes later in the input is one that this archive lacks."""
        if header.number in self.blocks:
            return False
        before, after = self.blocks.get(header.number - 1), self.blocks.get(header.number + 1)
        links = [before.header.leads_to(header)] if before else []
        links += [header.leads_to(after.header)] if after else []
        if links:
            return all(links)
        # With both neighbours lost, it is enough that the block lies further on.
        return (
            not self.highest.last
            and header.akin(self.highest)
            and header.number > self.highest.number
            and header.offset > self.highest.offset + self.highest.length
        )

    def add(self, found: _Found) -> None:
        self.blocks[found.header.number] = found
        if found.header.number > self.highest.number:
            self.highest = found.header


def recover_stream(source: Source, sink: Sink | None, options: Options) -> Recovery:
    """Write all bytes that can be vouched for, in order, with nothing in place of the others."""
    decoder = Decoder(options)
    with ExitStack() as stack:
        stack.callback(decoder.forget)
        if can_seek(source):
            file = cast(SeekableSource, source)
        else:
            file = spool = stack.enter_context(tempfile.TemporaryFile())
            while chunk := read_some(source):
                spool.write(chunk)
            spool.seek(0)
        origin = file.tell()
        size = file.seek(0, 2) - origin
        read = partial(read_fully, file)

        found = _scan(file, origin, size)
        if not found:
            file.seek(origin)
            next_block(read, None)  # says what is wrong with the very first bytes
        problems: list[str] = []
        archives = _group(found, origin, problems)

        def blocks() -> Iterator[Block]:
            start = 0
            for index, archive in enumerate(archives):
                problems.extend(_gaps(index, archive))
                for _, (header, position, room, _) in sorted(archive.blocks.items()):
                    block = Block(header, index, position, start)
                    try:
                        block.check_complete(room)
                        decoder.admit(block)
                    except DataError as error:
                        problems.append(f"{error}{_loss(block)}")
                        continue
                    file.seek(block.payload_position)
                    yield block
                    start = block.end

        # Kept apart until the end, so that the list does not depend on the number of threads.
        undecodable = []
        written = 0
        for job in stack.enter_context(closing(decoder.run(blocks(), read))):
            try:
                data, lost = decoder.salvage(job)
            except DataError as error:
                undecodable.append(f"{error}{_loss(job.label)}")
                continue
            name, offset = job.label.name, job.label.header.offset
            for start, end in lost:
                span = _span(job.label.archive, offset + start, offset + end)
                undecodable.append(f"{name}: copied from a lost block{span}")
            for start, end in without((0, len(data)), lost):
                write_fully(sink, memoryview(data)[start:end])
                written += end - start
    return Recovery(written, size, problems + undecodable)


def _scan(file: SeekableSource, origin: int, size: int) -> list[_Found]:
    """Every sound header. Payloads are escaped, so none of them lies inside another's block."""
    headers: list[tuple[int, Header]] = []
    resume = origin
    for window in range(origin, origin + size, CHUNK):
        file.seek(window)
        data = read_fully(file, CHUNK + len(MAGIC) - 1)
        while (hit := data.find(MAGIC, max(resume - window, 0))) >= 0:
            file.seek(window + hit)
            try:
                headers.append((window + hit, read_header(partial(read_fully, file))))
            except (DataError, UnsupportedError):
                resume = window + hit + len(MAGIC)
            else:
                resume = file.tell()
    ends = [position for position, _ in headers[1:]] + [origin + size]
    found = []
    for (position, header), end in zip(headers, ends, strict=False):
        room = end - position - header.size
        padded = header.last and room > header.payload_size
        if padded:
            file.seek(position + header.size + header.payload_size)
            padded = Input(file).skip_zeros() == room - header.payload_size
        found.append(_Found(header, position, room, padded))
    return found


def _group(found: list[_Found], origin: int, problems: list[str]) -> list[_Archive]:
    """Tell joined archives apart, and note all that is out of place in the input."""

    def note_stray(end: int, count: int) -> None:
        if count > 0:
            span = f"bytes {end - origin - count} to {end - origin - 1}"
            problems.append(f"{span} of the archive belong to no readable block")

    archives: list[_Archive] = []
    stray = found[0].position - origin
    note_stray(found[0].position, stray)
    for item in found:
        header = item.header
        archive = archives[-1] if archives else None
        twin = archive and archive.blocks.get(header.number)
        name = block_name(len(archives) - 1, header.number)
        # After an end marker the same block may begin a second copy, whose start may be lost.
        afresh = archive and archive.highest.last and (header.number == 0 or stray > 0)
        if archive and twin and twin.header == header and not afresh:
            problems.append(f"{name} is there twice")
            if twin.room < header.payload_size:
                archive.add(item)
        elif archive and archive.takes(header):
            if header.number < archive.highest.number:
                problems.append(f"{name} was out of order")
            archive.add(item)
        else:
            archives.append(_Archive(item))
        stray = item.room - header.payload_size
        if not item.padded:
            note_stray(item.position + header.size + item.room, stray)
    return archives


def _gaps(index: int, archive: _Archive) -> Iterator[str]:
    """A line for each run of blocks of which not even a header is left."""
    number = offset = 0
    for _, (header, *_) in sorted(archive.blocks.items()):
        if header.number > number:
            run = f" to block {header.number}" if header.number > number + 1 else ""
            span = _span(index, offset, header.offset)
            yield f"{block_name(index, number)}{run}: not found{span}"
        number, offset, *_ = header.next_order()
    if not archive.highest.last:
        yield (
            f"{block_name(index, number)}: not found, nor the end marker; "
            f"any original bytes from {offset} on{_of(index)} are missing"
        )


def _loss(block: Block) -> str:
    return _span(block.archive, block.header.offset, block.header.offset + block.header.length)


def _span(archive: int, start: int, end: int) -> str:
    return f"; original bytes {start} to {end - 1}{_of(archive)} are missing" if end > start else ""


def _of(archive: int) -> str:
    """Offsets count within one archive, since damage may hide how long the earlier ones were."""
    return f" of archive {archive + 1}" if archive else ""
