"""Plans for plain bytes: text, logs, markup, machine code and whatever else."""

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.planner.budgets import ALWAYS
from ehmmzip.codec.planner.codings import Bwt, Modelled, Planned
from ehmmzip.codec.planner.filters import bcj_pays
from ehmmzip.codec.planner.trials import Evaluator, pick, sample, start_trial
from ehmmzip.experts import presets
from ehmmzip.experts.features import F
from ehmmzip.experts.plans import Plan, by, order
from ehmmzip.kernel import _native

_CHOOSE_FROM = 1 << 18  # bytes
_FEWEST_ROUNDS = 4096  # that a chain is judged by

_TEXT, _BINARY = (chain.contexts for chain in presets.BYTES[24].chains)
_CANDIDATES = (
    (
        *_TEXT[2:],
        by(F.TEMPLATE),
        by(F.COLUMN, F.ABOVE),
        by(F.LINE_SHAPE, F.TEMPLATE_MATCH),
        order(12),
    ),
    (*_BINARY[2:], by(F.RUN, F.EXPECTED_2), by(F.SKELETON, F.IDENTIFIER), by(back="xx.x")),
)
_EITHER = (
    *(by(F.ONWARD_2, F.EXPECTED_1), by(F.ONWARD_4), by(F.TREND), by(F.TREND, back="x")),
    *(
        by(F.FIELD_ABOVE, F.FIELD, F.FIELD_TEXT),
        by(F.TEMPLATE_MATCH, F.TEMPLATE),
        by(F.COLUMN, F.ABOVE),
    ),
)


def plan_bytes(evaluator: Evaluator, data: Bytes, primer: Primer | None = None) -> Modelled:
    """The BWT or a plan. Only a plan can make use of a `primer`."""
    budget, plan = evaluator.budget, evaluator.preset(presets.BYTES, len(data))
    if budget.bwt_within == ALWAYS:
        return Bwt()
    if len(data) >= budget.bwt_from and _bwt_does_as_well(evaluator, plan, data):
        return Bwt()
    return Planned(with_chosen_contexts(evaluator, plan, data), primer)


def _bwt_does_as_well(evaluator: Evaluator, plan: Plan, data: Bytes) -> bool:
    """The BWT is several times as fast, unless the experts sleep through most of the data.

    It learns more slowly than they do, so a sample flatters them by a tenth or so.
    """
    budget = evaluator.budget
    piece = sample(data, min(2 * budget.sample, max(len(data) // 8, 1 << 13)), unit=8)
    size = evaluator.size(Planned(plan), piece)
    dense = 8 * size >= budget.bwt_bits * len(piece)
    return dense and 100 * evaluator.size(Bwt(), piece) <= (100 + budget.bwt_within) * size


def with_chosen_contexts(evaluator: Evaluator, plan: Plan, data: Bytes) -> Plan:
    """The plan with contexts that suit the data, if there is enough of that to tell."""
    if len(data) < _CHOOSE_FROM:
        return plan
    most = evaluator.rounds(len(data))
    rounds = bytearray(sample(data, 2 * most, unit=8))
    if bcj_pays(rounds):
        _native.bcj_convert(rounds, True)
    every = [*_TEXT, *_BINARY, *_CANDIDATES[0], *_CANDIDATES[1], *_EITHER]
    trial = start_trial(plan, rounds, every, 2 * most)
    counts = list(map(trial.focus, range(len(plan.chains))))
    if counts[1] > counts[0]:  # Records repeat in short pieces, and change their kind often.
        plan = plan._replace(tuning=plan.tuning._replace(second_match=4, blend_rate=230))
    chains = []
    for index, chain in enumerate(plan.chains):
        if trial.focus(index) >= _FEWEST_ROUNDS:
            given = chain.contexts[: max(2, plan.raw - 12)]
            candidates, count = [*_CANDIDATES[index], *_EITHER], plan.raw - len(given)
            picked = pick(trial, given, candidates, count, [order(6), *chain.contexts])
            chain = chain._replace(contexts=(*given, *picked))
        chains.append(chain)
    return plan._replace(chains=tuple(chains))
