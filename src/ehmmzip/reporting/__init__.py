"""Regret reports: who predicted best, where that changed, and how near the proven bound is.

    likelihoods -> tally (one a block) -> analysis -> figures -> terminal, data_forms, page

`files` feeds the tallies from the compressor, `table_report` from other people's experts.
"""
