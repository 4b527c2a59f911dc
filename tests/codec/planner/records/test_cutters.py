"""Each syntax of records is found with no hint, cut into fields, and named as a user would."""

import gzip
import json
import lzma
import random
from collections import Counter

import pytest
from kernel import samples, structured
from kernel.documents import NAMES, STRAINS, document, sales, small_tables

import ehmmzip
from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format import regions
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.methods import records
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.planner import blocks
from ehmmzip.codec.planner.blocks import plan_block
from ehmmzip.codec.planner.codings import Modelled, Stored, StreamEncoder
from ehmmzip.codec.planner.records import cuttings
from ehmmzip.codec.planner.records.coding import Records
from ehmmzip.codec.planner.records.names import field_names
from ehmmzip.codec.planner.records.notations import Notation, notation_of
from ehmmzip.codec.planner.regions import Pace, find_regions
from ehmmzip.kernel import _native

FAST = make_recipe(1)
CUTTERS = ["json", "xml", "words", "sql", "stanzas", "fixed", "jumble", "compound"]


def coded(data):
    """The payload's size, and the lengths of its streams of records."""
    payload = encode_block(FAST, data)
    assert decode_block(FAST, payload, len(data)) == data
    return len(payload), [
        sum(end - start for start, end in spans)
        for spans, stream in regions.split(payload, len(data))
        if stream[0] in (records.OF_BYTES, *records.ENCODINGS)
    ]


def cutting_of(data):
    (region,) = find_regions(data, Pace(fast=True))
    return region.content.cutting(data)


def any_cutting(cutter, data):
    return (
        cuttings.compound(document("vcf"))
        if cutter == "compound"
        else cuttings.cutting_for(cutter, data)
    )


@pytest.mark.parametrize("name", NAMES)
def test_a_document_is_records_wherever_a_block_starts(name):
    data = document(name)
    size, lengths = coded(data)
    assert lengths == [len(data)]
    assert size < 0.65 * len(lzma.compress(data, preset=1))
    later, lengths = coded(data[1031:-7])
    assert lengths == [len(data) - 1038]
    assert later < 1.05 * size + 250


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_costs_what_utf_8_does(encoding):
    data = ("\ufeff" + document("csv").decode()).encode(encoding)
    size, lengths = coded(data)
    assert lengths == [len(data)]
    assert size < 1.02 * coded(document("csv"))[0]
    assert coded(data + b"\0")[1] == []


def test_a_counter_shrinks_to_nothing():
    assert coded(b"".join(b"%d\n" % number for number in range(30_000)))[0] < 200


def test_records_are_found_in_a_tar_in_gzip():
    members = [document(name) for name in ("json-lines", "log", "xml")]
    data = gzip.compress(structured.tar([*members, samples.prose(2000)]), 6)
    archive = ehmmzip.compress(data, 1, unpack=True)
    assert ehmmzip.decompress(archive) == data
    assert len(archive) < 1.05 * sum(coded(member)[0] for member in members) + 2000


def test_copies_leave_records_whole_unless_they_are_a_revision():
    lines = document("json-lines", 1300).splitlines(keepends=True)
    notes = b', "notes": "%b"}\n' % samples.prose(300).hex().encode()
    data = b"".join(line[:-2] + notes for line in lines)
    half = len(data) // 2 + 1
    size = len(ehmmzip.compress(data, 1, block_size=half, window=1 << 24))
    assert size < coded(data[:half])[0] + coded(data[half:])[0] + 100
    revised = data[:half] + data[:half].replace(b"item17", b"item71")
    archive = ehmmzip.compress(revised, 1, block_size=half, window=1 << 24)
    assert ehmmzip.decompress(archive) == revised
    assert len(archive) < 1.2 * coded(data[:half])[0]


def test_like_members_share_one_stream():
    lines = document("json-lines").splitlines()
    members = [b"\n".join(lines[at : at + 10]) for at in range(0, len(lines), 10)]
    assert coded(structured.tar(members))[1] == [sum(map(len, members))]


@pytest.mark.parametrize("join", [structured.tar, b"".join])
def test_many_small_tables_share_one_stream(join):
    tables = list(small_tables(30, 500))
    _, (length,) = coded(join(tables))
    assert length > 0.9 * sum(map(len, tables))


def test_prose_and_lines_that_repeat_are_left_to_the_byte_coder():
    rng = random.Random(0)
    lines = [b"%3d%3d%3d  0  0  0\n" % (n, n + 1, n % 3) for n in range(60)]
    page = b"".join(b"<p>See <code>f%d</code> too.</p>\n" % number for number in range(6000))
    for data in samples.prose(200_000), page, b"".join(rng.choices(lines, k=9000)):
        assert list(find_regions(data, Pace(fast=True))) == []


@pytest.mark.parametrize(
    ("name", "kind", "expected"),
    [
        ("csv", "column", "order, time, town, item, price, sold, stock"),
        ("cr", "column", "order, time, town, item, price, sold, stock"),
        ("fixed", "column", "order, day, time, item, price, no, stock"),
        ("json-lines", "key", "time, tags[], goods.price"),
        ("indented-json", "key", "sales.town, sales.goods.stock"),
        ("json-by-id", "key", "names in *, *.town, *.goods.item"),
        ("geojson", "key", "line[0], line[1]"),
        ("xml", "attribute", "sales/sale/@order, sales/sale/goods/@price, sales/sale/sold/@n"),
        ("xml", "element", "sales/sale/town, sales/sale/comment(), sales/sale/goods"),
        (
            "log",
            "message",
            "time shop * : sold <*> of * at * stock=*, time store * : sent * to <*>",
        ),
        ("stanzas", "key", "Order, Town, Item, Stock"),
        ("paragraphs", "column", "line 1, line 3"),
        ("sql", "column", "sales.order, sales.price, sales.stock"),
        ("vcf", "column", "POS, INFO.DP, INFO.AF, samples.GT, samples.DP"),
        ("gtf", "column", "column 4, column 9.gene_id, column 9.level"),
    ],
)
def test_fields_have_a_users_names(name, kind, expected):
    data = document(name)
    names = field_names(cutting_of(data), data).values()
    assert {(kind, each) for each in expected.split(", ")} <= {each[:2] for each in names}


def test_a_title_is_no_header_and_nor_is_a_row():
    titled, later = b"Sales in spring\n\n" + document("csv"), document("csv")[1000:]
    assert field_names(cutting_of(titled), titled)[0] == ("column", "order", True)
    assert field_names(cutting_of(later), later)[0] == ("column", "column 1", False)


def test_a_long_preamble_stays_with_its_table():
    data = b"".join(b"##contig=<ID=%d,length=9,a=b>\n" % n for n in range(1200)) + document("vcf")
    assert field_names(cutting_of(data), data)[1].name == "POS"


def cells_by_name(data):
    cutting = cutting_of(data)
    names, cells = field_names(cutting, data), Counter()
    for field, count, *_ in _native.Split(data, *cutting[:2]).fields():
        cells[names[field].name] += count
    return cells


def test_a_document_keeps_its_preamble_and_its_odd_stretches():
    lines = document("xml").splitlines(keepends=True)
    remark = b"<!-- %b -->\n" % (samples.prose(9000) * 13)
    data = b"".join([remark[:20_000], b"-->", *lines[:7002], remark, *lines[7002:]])
    assert coded(data)[1] == [len(data)]


def test_a_log_without_times_is_records():
    rng, row = random.Random(0), 0
    steps = b"shift { state: %d, row: %d }\n", b"reduce { rule: %d, row: %d }\n", b"skip %d at %d\n"
    data = b"".join(
        rng.choice(steps) % (rng.randrange(3), row := row + rng.randrange(2)) for _ in range(24_000)
    )
    assert coded(data)[1] == [len(data)]


@pytest.mark.parametrize(
    ("percent", "clock", "kind"),
    [(110, "", Records), (140, "", Modelled), (140, ":00:00", Records)],
)
def test_a_log_without_times_stays_bytes_if_its_sample_is_poor(percent, clock, kind, monkeypatch):
    monkeypatch.setattr(blocks, "_percent_as_log", lambda *_: percent)
    lines = (f"PASS {row % 24}{clock} in case {row}{' ok' * (row % 5)}\n" for row in range(24_000))
    (choice,) = blocks.plan_block(make_recipe(6), "".join(lines).encode(), None, False)
    assert isinstance(choice.coding, kind)


def test_level_9_leaves_a_log_with_the_text_around_it():
    data = samples.prose(9000) * 20 + document("log", 6000)
    (choice,) = plan_block(make_recipe(9), data, None, False)
    assert choice.spans == ((0, len(data)),)


def test_a_table_does_not_take_in_a_long_stretch_of_other_lines():
    rows = document("csv", 6000).splitlines(keepends=True)
    data = b"".join([*rows[:3000], samples.prose(9000) * 13, b"\n", *rows[3000:]])
    (length,) = coded(data)[1]
    assert length < 1.1 * sum(map(len, rows))


def test_the_tables_of_a_dump_share_a_stream():
    data = b"".join(
        b"INSERT INTO t%d VALUES (%d%b);\n" % (table, row * 7, b",'x'" * table)
        for table in range(1, 7)
        for row in range(1500)
    )
    assert coded(data)[1] == [len(data)]


def test_keys_that_are_numbers_or_are_one_of_many_are_cells():
    versions = {str(version): "y" for version in range(40)}
    rows = (
        {"since": versions, "needs": {f"lib{(row + step) % 90}": "1" for step in range(2)}}
        for row in range(400)
    )
    cells = cells_by_name(b"\n".join(json.dumps(row).encode() for row in rows))
    assert cells["since.*"] == cells["names in since.*"] == 400 * 40
    assert cells["needs.*"] == 400 * 2


@pytest.mark.parametrize(
    ("row", "within", "between", "fields"),
    [
        ('{},a,b,"POLYGON (({}))",c\n', " ", ", ", 2),
        ('<way id="{}"><coordinates>\n {}\n</coordinates></way>\n', ",", ",0 ", 3),
        ('{{"way": {}, "line": "{}"}}\n', " ", " ", 1),
    ],
)
def test_a_long_list_of_numbers_in_a_cell_is_cut(row, within, between, fields):
    points = [f"-{sale['stock'] / 1000}{within}{sale['price']}" for sale in sales(12_000)]
    lines = (between.join(points[at : at + 10 + at % 31]) for at in range(0, 11_900, 25))
    data = "".join(row.format(*each) for each in enumerate(lines)).encode()
    cutting = cutting_of(data)
    found = [each[0] for each in _native.Split(data, *cutting[:2]).fields() if each[1] > 10_000]
    assert len(found) == fields
    assert len({field_names(cutting, data)[field] for field in found}) == 1
    assert coded(data)[1] == [len(data)]


def test_long_texts_with_a_label_after_each_are_a_table():
    text = samples.prose(9000).replace(b'"', b"").replace(b"\n", b" ")
    data = b"".join(b'"%b",%d\n' % (text[at : at + 1300], at % 3) for at in range(0, 7000, 20))
    assert coded(data)[1] == [len(data)]


@pytest.mark.parametrize("row", [b'%d,a,"%b",7\n', b"<page>\n<id>%d</id>\n<b>%b</b>\n</page>\n"])
def test_cells_of_several_lines_do_not_hide_records(row):
    text, size = samples.prose(9000).replace(b'"', b""), 1500 if b"," in row else 250
    data = b"".join(row % (at, text[at : at + size]) for at in range(0, 7000, 10))
    assert coded(data)[1] == [len(data)]


def test_words_after_which_lines_go_on_alike_are_one_field():
    hosts = [b"oak", b"elm", b"fir", b"ash"]
    data = b"".join(b"12:00:00 %b sent %d bytes\n" % (hosts[n % 4], n) for n in range(2000))
    assert [each[1:3] for each in _native.Split(data, *cutting_of(data)[:2]).fields()] == [
        (2000, 1),
        (2000, 4),
        (2000, 2000),
    ]


def test_remarks_and_a_second_kind_of_line_do_not_hide_fixed_cells():
    rng = random.Random(0)
    remarks = b"".join(
        b"NOTE %-37b\n" % samples.prose(9000)[at : at + 37].replace(b"\n", b" ").replace(b".", b"")
        for at in range(0, 8000, 37)
    )
    rows = b"".join(
        b"ATOM %5d%10.3f%10.3f%10.3f  \nMORE %5d%8d%8d%8d        \n"
        % (row, *(rng.uniform(0, 99) for _ in range(3)), row, *rng.choices(range(999), k=3))
        for row in range(2000)
    )
    cutting = cuttings.fixed(remarks + rows)
    fields = _native.Split(rows, *cuttings.fixed(rows)[:2]).fields()
    assert sum(distinct > 500 for _, _, distinct, _ in fields) == 8
    assert cutting.settings.endswith(cuttings.fixed(rows).settings[1:])


def test_text_that_touches_a_number_is_a_cell_of_its_own():
    rng = random.Random(0)
    names = [b"ANNA", b"BORIS", b"CLEMENTINE", b"DOUGLAS", b"EVE MARIE"]
    rows = (b"%04d%-20b%7.2f\n" % (n, rng.choice(names), rng.uniform(0, 999)) for n in range(5000))
    data = b"".join(rows)
    assert [field[2] for field in _native.Split(data, *cutting_of(data)[:2]).fields()][1] == 5


def test_places_with_the_same_values_share_a_field():
    words = [b"name%x" % (number * 7919) for number in range(500)]
    data = b"".join(b'<%b id="%b"/>' % (tag, word) for tag in (b"a", b"b") for word in words)
    split = _native.Split(data, *cuttings.cutting_for("xml", data)[:2])
    assert [field[1:3] for field in split.fields()] == [(1000, 500)]


def mangled(rng):
    """Pieces of two documents, with some of their marks put anywhere."""
    data = bytearray()
    for name in rng.sample(NAMES, 2):
        start = rng.randrange(3000)
        data += document(name, 250)[start : start + rng.randrange(4000, 12000)]
    for _ in range(rng.choice([0, 5, 100])):
        at = rng.randrange(len(data))
        data[at : at + rng.randrange(3)] = rng.choices(b"\"'\\<>/{}[](),:;=\t\r\n\0\1\xff -", k=2)
    return bytes(data)


@pytest.mark.parametrize("cutter", CUTTERS)
def test_any_cutter_gives_any_text_back_as_records(cutter):
    rng = random.Random(cutter)
    for _ in range(3):
        data = mangled(rng)
        cutting = any_cutting(cutter, data)
        stream = Records(cutting, Stored).encode(StreamEncoder(FAST), data)
        assert stream[0] == records.OF_BYTES
        assert decode_block(FAST, regions.join([(((0, len(data)),), stream)]), len(data)) == data
        fields = {field for field, *_ in _native.Split(data, *cutting[:2]).fields()}
        assert fields <= field_names(cutting, data).keys()


@pytest.mark.parametrize("cutter", CUTTERS)
def test_a_text_may_end_anywhere(cutter):
    settings = any_cutting(cutter, b"").settings
    for name in NAMES:
        data = document(name, 3)
        for end in range(1, min(len(data), 260)):
            split = _native.Split(data[:end], cutter, settings)
            assert sum(size for *_, size in split.fields()) <= end


@pytest.mark.parametrize("strain", STRAINS)
def test_hostile_text_has_few_fields_and_comes_back(strain):
    data = STRAINS[strain](140_000)
    for cutter in CUTTERS:
        assert len(_native.Split(data, *any_cutting(cutter, data)[:2]).fields()) < 100
    assert ehmmzip.decompress(ehmmzip.compress(data, 1)) == data


def test_quotes_do_not_make_a_decimal_a_date():
    assert notation_of([b'"10%d.%d"' % (10 + n, 1 + n % 9) for n in range(24)]) == Notation()


def test_minutes_are_in_base_60_and_flags_are_no_number():
    rng = random.Random(0)
    stamps = [b"03%02d%02d%02d" % (day, rng.randrange(24), rng.randrange(60)) for day in range(24)]
    assert notation_of(stamps).flags
    assert notation_of([b"%d" % rng.randrange(100, 9999) for _ in range(24)]) == Notation()
    assert notation_of([format(rng.getrandbits(64), "064b").encode() for _ in range(24)]) is None
