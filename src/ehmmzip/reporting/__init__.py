"""Reports: what costs most, who predicted best, and what switching gained.

    likelihoods -> tally (one a block) -> analysis, curves -> results -> forms, charts

`files`, `recorder` and `watcher` feed the tallies from the compressor, and `track` feeds one from
other people's experts. From the tally on, a round is whatever the experts predict: it has only a
position in the input and a chain. Each chain is an independent run of the model, and every bound is
the sum over those runs.
"""
