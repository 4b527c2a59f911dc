"""Experts, levels, expert hidden Markov models and their bounds."""
