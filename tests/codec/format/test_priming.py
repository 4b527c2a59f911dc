"""Experts that have been taught the end of a dictionary."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from experts import random_plans
from kernel import samples, structured
from kernel.support import FLAGS

from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.priming import PRIMER_BYTES, Primer
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.planner.filters import for_plan
from ehmmzip.experts.packing import SHORT_STREAM
from ehmmzip.experts.plans import Numbers

LINES = structured.json_lines(structured.rows(160)).splitlines(keepends=True)
KNOWN, MESSAGES = b"".join(LINES[:60]), LINES[60:]


@pytest.mark.parametrize("level", FLAGS)
def test_a_message_takes_far_less_after_its_like(level):
    recipe, message = make_recipe(level), MESSAGES[0]
    payload = encode_block(recipe, message, primer=Primer(KNOWN))
    assert len(payload) < 0.5 * len(encode_block(recipe, message) or message)
    assert decode_block(recipe, payload, len(message), primer=Primer(KNOWN)) == message


@pytest.mark.parametrize("length", [SHORT_STREAM - 1, SHORT_STREAM, SHORT_STREAM + 1, 70_000])
def test_streams_on_both_sides_of_short(length):
    data, recipe = structured.sql_dump(structured.rows(1000))[:length], make_recipe()
    data = data if length < 10_000 else samples.prose(35_000) + samples.near_copies(35_000)
    payload = encode_block(recipe, data, primer=Primer(KNOWN))
    assert payload != encode_block(recipe, data)
    assert decode_block(recipe, payload, length, primer=Primer(KNOWN)) == data


@pytest.mark.parametrize("seed", [seed for seed in range(24) if seed % 4 < 2])
def test_a_copy_of_a_primed_pool_codes_as_a_fresh_one_does(seed):
    plan, data = random_plans.case(seed)
    assert not isinstance(plan.schema, Numbers)
    primer = Primer(data[:700] + KNOWN[:2000])
    for message in data[700:1500], MESSAGES[0], data[700:1500]:
        head, rounds = for_plan(plan, message, primer)
        copying = head.engine(random_plans.WIDEST, primer)
        fresh = copying._replace(primed=None)
        assert copying.primed is not None
        assert (words := copying.encode(rounds, id)) == fresh.encode(rounds, id)
        assert copying.decode(words, len(rounds), id) == rounds
        assert fresh.decode(words, len(rounds), id) == rounds


def test_threads_share_one_primer_at_every_level():
    jobs = [(make_recipe(level), message) for message in MESSAGES[:6] for level in FLAGS]
    known, shared = KNOWN[:3000], Primer(KNOWN[:3000])

    def there_and_back(job):
        payload = encode_block(*job, primer=shared)
        assert decode_block(job[0], payload, len(job[1]), primer=shared) == job[1]
        return payload

    with ThreadPoolExecutor(4) as threads:
        payloads = list(threads.map(there_and_back, jobs))
    assert payloads[-8:] == [encode_block(*job, primer=Primer(known)) for job in jobs[-8:]]


def test_the_python_engine_is_primed_too():
    recipe, message, primer = make_recipe(6, "refined-rate"), MESSAGES[0], Primer(KNOWN[:3000])
    payload = encode_block(recipe, message, primer=primer)
    assert len(payload) < 0.6 * len(encode_block(recipe, message) or message)
    assert decode_block(recipe, payload, len(message), primer=primer) == message


def test_only_the_end_of_the_dictionary_teaches_and_only_that_is_sent_to_a_worker():
    dictionary = samples.noise(PRIMER_BYTES) + KNOWN
    primer = Primer(dictionary)
    encode_block(make_recipe(1), MESSAGES[0], primer=primer)
    assert len(sent := pickle.dumps(primer)) < PRIMER_BYTES + 200
    assert pickle.loads(sent).data == dictionary[-PRIMER_BYTES:]
