"""Plans as archives store them, and the tables that Python and C must agree on."""

import re

import pytest
from experts import random_plans
from kernel.support import FLAGS, KERNEL

from ehmmzip.codec.format.cursor import Cursor, numbers
from ehmmzip.codec.format.methods.planned import Head, read_head
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.planner.trials import Evaluator
from ehmmzip.experts import features, plans, presets, serialization
from ehmmzip.experts.features import F, Selector
from ehmmzip.experts.plans import MAX_CHAINS, MAX_CHANNELS, Numbers, PlainBytes
from ehmmzip.experts.presets import PRESETS
from ehmmzip.experts.serialization import Part, read_plan, serialize
from ehmmzip.kernel.format import pools

FAMILIES = [each for each in vars(presets).values() if isinstance(each, dict)]
FAMILIES = [family for family in FAMILIES if family.get(presets.WIDTHS[0]) in PRESETS]


def read_back(plan):
    name, parts, values = serialize(plan)
    cursor = Cursor(numbers(values) + b"rest")
    found = read_plan(name, parts, cursor.number)
    assert cursor.rest == b"rest"
    return found, parts


def test_random_plans_are_read_as_they_were_serialized():
    for seed in range(60):
        plan = random_plans.plan(seed)
        found, _ = read_back(plan)
        assert (found, type(found.schema)) == (plan, type(plan.schema))


def test_only_the_part_that_differs_is_serialized():
    plan = presets.TABLE[presets.WIDTHS[1]]
    changes = {
        Part.SCHEMA: {"schema": plan.schema._replace(separator=ord(";"))},
        Part.CHAINS: {"chains": plan.chains * 3},
        Part.MIXERS: {"blends": plan.blends[::-1]},
        Part.TUNING: {"tuning": plan.tuning._replace(table_megabytes=1)},
    }
    assert changes.keys() == set(Part)
    for part, change in changes.items():
        assert read_back(changed := plan._replace(**change)) == (changed, part)


@pytest.mark.parametrize("name", range(len(PRESETS)))
def test_a_preset_is_named_in_one_byte(name):
    packed = Head(PRESETS[name], 8).pack()
    assert len(packed.removesuffix(b"\0")) == 1  # tokens say that they have no extra bits
    assert read_head(random_plans.WIDEST, packed, 8) == (Head(PRESETS[name], 8), b"")


@pytest.mark.parametrize("level", FLAGS)
def test_each_level_admits_its_presets_with_a_chain_for_each_column_or_channel(level):
    recipe = make_recipe(level)
    assert len(FAMILIES) >= 5
    for plan in map(Evaluator(recipe).preset, FAMILIES):
        recipe.check_plan(plan)
        schema = plan.schema
        if isinstance(schema, PlainBytes):
            continue
        if isinstance(schema, Numbers):
            schema = schema._replace(width=8, channels=MAX_CHANNELS)
        widest = plan._replace(schema=schema, chains=plan.chains[:1] * MAX_CHAINS)
        assert random_plans.is_sound(widest)


def enumeration(header, name):
    """The values of a C enum."""
    text = re.sub(r"/\*.*?\*/", "", (KERNEL / header).read_text(), flags=re.DOTALL)
    (body,) = re.findall(rf"typedef enum \{{([^}}]*)\}} {name};", text)
    values, value = {"MAX_COLUMNS": defined("MAX_COLUMNS")}, -1
    for member in body.split(","):
        label, _, terms = map(str.strip, member.partition("="))
        given = (int(values.get(term, term)) for term in terms.split(" + "))
        values[label] = value = sum(given) if terms else value + 1
    return values


def defined(name):
    texts = (path.read_text() for path in KERNEL.rglob("*.h"))
    (value,) = {int(n) for text in texts for n in re.findall(rf"#define {name} (\d+)", text)}
    return value


def test_python_and_c_number_the_features_alike():
    in_c = enumeration("format/features/features.h", "Feature")
    assert {each.name: in_c.get(each.name) for each in F} == {each.name: each for each in F}
    assert in_c["NAMED_FEATURES"] == len(F) <= in_c["CELL"]
    for name in "CELL", "EARLIER", "FEATURES", "MAX_COLUMNS":
        assert in_c[name] == getattr(features, name)


def test_the_features_and_selectors_of_format_1_keep_their_numbers():
    for table, names in (F, pools.FEATURES), (Selector, pools.SELECTORS):
        assert [table[name.upper().replace("-", "_")] for name in names] == [*range(len(names))]
    in_c = enumeration("format/experts/blends.h", "Selector")
    assert [in_c[selector.name if selector else "NO_SELECTOR"] for selector in Selector] == [
        *range(in_c["SELECTORS"])
    ]


def test_python_and_c_have_the_same_limits():
    for name in "MAX_CHAINS", "MAX_CHANNELS", "CONTEXT_PARTS":
        assert defined(name) == getattr(plans, name)
    assert defined("MAX_RAW") == serialization.MAX_RAW
