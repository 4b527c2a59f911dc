"""What release 1.0 promises to keep. A line here may be added to, but never changed or removed."""

import inspect
import re
from pathlib import Path

import pytest

import ehmmzip
from ehmmzip import models
from ehmmzip.cli import commands, gzip_form
from ehmmzip.models.catalogue import MODELS as CATALOGUE

DOCS = Path(__file__).parents[1] / "docs"

WRITING = "model=None, experts=None, block_size=None, window=None, dictionary=None, unpack=None"
READING = "model=None, experts=None, memory=None, max_size=None, dictionary=None"
WORKERS = "threads=None, executor=None"

LIBRARY = {
    "compress": f"(data, level=None, *, {WRITING}, {WORKERS}, memory=None)",
    "decompress": f"(data, *, {READING}, {WORKERS}, max_work=None)",
    "open": "(filename, mode='rb', *, encoding=None, errors=None, newline=None, **options)",
    "report": (
        f"(source, level=None, *, {WRITING}, threads=None, segments=None, compare=False, "
        "memory=None, max_size=None, max_work=None)"
    ),
    "register": "()",
    "Compressor": f"(level=None, *, {WRITING}, {WORKERS}, memory=None)",
    "Compressor.compress": "(self, data)",
    "Compressor.flush": "(self)",
    "Decompressor": f"(*, {READING}, max_work=None)",
    "Decompressor.decompress": "(self, data, max_length=-1)",
    "Decompressor.eof": "property",
    "Decompressor.needs_input": "property",
    "Decompressor.unused_data": "property",
    "Dictionary": "(data)",
    "EhmmzipFile": (
        f"(filename, mode='r', *, level=None, {WRITING}, memory=None, max_size=None, {WORKERS}, "
        "max_work=None)"
    ),
    "EhmmzipFile.peek": "(self, size=-1)",
    "EhmmzipFile.mode": "property",
    "EhmmzipFile.name": "property",
}
ERRORS = {
    "Error": (Exception,),
    "DataError": (ehmmzip.Error,),
    "LimitError": (ehmmzip.Error,),
    "OptionError": (ehmmzip.Error, ValueError),
    "UnsupportedError": (ehmmzip.Error,),
}

TABLE = "prior=None, *, losses=False"
MODEL_LIBRARY = {
    "Model.run": f"(self, table, {TABLE})",
    "Model.start": "(self, prior, *, wide=False)",
    "Model.bound": "(self, prior, segments)",
    "Model.graph": "(self, prior)",
    "Model.name": "property",
    "Model.spec": "property",
    "EHMM": "(start, transitions, label)",
    "EHMM.dot": "(self, rounds=3, names=())",
    "EHMM.restarted": "(self)",
    "Expert.predict": "(self)",
    "Expert.update": "(self, byte, /)",
    "FixedShare.interpolator": "(self)",
    "Renewal": "(hazard, **options)",
    "VariableShare.loss_bound": "(self, prior, segments, codelength)",
    "interpolate": "(normal, switch, when)",
    "parse_model": "(spec)",
    "adaptive_regret": f"(model, table, start, end, {TABLE})",
    "best_sequence": "(table, blocks, *, losses=False)",
    "fit_drift": f"(table, {TABLE})",
    "fit_rate": f"(table, {TABLE})",
    "map_sequence": f"(model, table, {TABLE})",
    "posteriors": f"(model, table, {TABLE})",
    "viterbi": f"(model, table, {TABLE})",
    "drift_bound": "(alpha, best, rounds)",
    "jeffreys_bound": "(rounds)",
    "mixture_bound": "(weights, best, rounds)",
    "rate_bound": "(alpha, best, rounds)",
    "Model.adaptive_bound": "(self, prior, start, end, expert)",
    "Chains": "(model, contexts)",
    "Chains.run": f"(self, table, {TABLE})",
    "Chains.bound": "(self, prior, segments)",
    "Fluctuation.gain_bound": "(self, prior, segments, gain)",
    "best_portfolio": "(table, *, losses=False)",
    "portfolio_bound": "(rounds, experts)",
}

# Each spec's class and parameters. Those before the star may be given by position.
SHARED = "* redraw kernel prior"
MODELS = {
    "bayes": f"Bayes {SHARED}",
    "elementwise": f"Elementwise {SHARED}",
    "fixed-share": "FixedShare alpha * anchor redraw kernel prior",
    "slow-decay": f"SlowDecay c {SHARED}",
    "soft-bayes": "SoftBayes eta alpha * prior",
    "fast-decay": f"FastDecay c {SHARED}",
    "switch-distribution": f"SwitchDistribution theta {SHARED}",
    "learned-rate": f"LearnedRate alphas {SHARED}",
    "rate-grid": f"RateGrid rounds {SHARED}",
    "refined-rate": f"RefinedRate {SHARED}",
    "drifting-rate": f"DriftingRate alphas drift {SHARED}",
    "switching-method": f"SwitchingMethod {SHARED}",
    "run-length": f"RunLength theta {SHARED}",
    "run-length-exact": f"RunLengthExact theta {SHARED}",
    "run-length-pruned": f"RunLengthPruned theta {SHARED}",
    "run-length-finite": f"RunLengthFinite lengths {SHARED}",
    "negative-binomial": f"NegativeBinomial stages alpha {SHARED}",
    "drift": "Drift alpha * prior",
    "drift-decay": "DriftDecay * prior",
    "learned-drift": "LearnedDrift alphas * prior",
    "past-posteriors": "PastPosteriors alpha forget * anchor prior",
    "universal-portfolio": "UniversalPortfolio *",
    "portfolio-grid": "PortfolioGrid points *",
    "variable-share": "VariableShare alpha eta * prior",
    "fluctuation": "Fluctuation rate theta * prior",
}

# An option ends in one "=" for each value that it takes.
LEVELS = "-1/--fast -2 -3 -4 -5 -6 -7 -8 -9/--best"
FILES = "-o/--output= -c/--stdout -f/--force -k/--keep --rm --no-copy-stat -q/--quiet -v/--verbose"
FOLDERS = "-r/--recursive -S/--suffix="
BATCH = f"{FOLDERS} -n/--no-name --no-progress"
JOBS = "-T/--threads= --scheduler="
LIMITS = "--memory= --max-size= -D/--dictionary="
BLOCKS = "--block-size= --window= -D/--dictionary= --no-unpack"
FORMS = "--model= --experts= --compare --segments= --json --csv --html= -f/--force -q/--quiet"
COMMANDS = {
    "compress": f"{FILES} {LEVELS} {JOBS} --model= --experts= {BLOCKS} --verify --report",
    "decompress": f"{FILES} {JOBS} {LIMITS} --recover",
    "test": f"-f/--force -q/--quiet -v/--verbose {JOBS} {LIMITS}",
    "info": "--json -f/--force",
    "models": "--json",
    "report": f"{FORMS} {LEVELS} --save-probabilities= {BLOCKS} -T/--threads=",
    "track": (
        f"{FORMS} --input= --outcome= --range== --ignore= --header= --decimal= --weights= "
        "--combined= --outcomes= --loss= --context= --ordered"
    ),
}
GZIP_FORM = "-d/--decompress -t/--test -l/--list -V/--version -z/--compress"
# Since release 1.0.
COMMANDS["compress"] += f" {BATCH} -e/--extreme --memory= --flush-timeout="
COMMANDS["decompress"] += f" {BATCH} --max-work= --no-sparse --range="
COMMANDS["test"] += f" {FOLDERS} --no-progress --max-work="
COMMANDS["info"] += f" {FOLDERS}"
COMMANDS["report"] += f" {LIMITS} --max-work= -e/--extreme --no-progress"
for name in "report", "track":
    COMMANDS[name] += " -o/--output= --figure= --curves="


def shape(module, path):
    """The signature of a dotted name, without annotations."""
    found = module
    for name in path.split("."):
        found = getattr(found, name)
    if isinstance(found, property):
        return "property"
    parameters = inspect.signature(found).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def heads(paths):
    return {path.partition(".")[0] for path in paths}


def flags(command):
    return {
        "/".join(option.opts) + "=" * (0 if option.is_flag else option.nargs)
        for option in command.params
        if option.param_type_name == "option"
    }


def test_the_library():
    assert set(ehmmzip.__all__) == heads(LIBRARY) | ERRORS.keys()
    assert {path: shape(ehmmzip, path) for path in LIBRARY} == LIBRARY
    assert {name: getattr(ehmmzip, name).__bases__ for name in ERRORS} == ERRORS


def test_the_models_library():
    classes = {line.split()[0] for line in MODELS.values()}
    assert set(models.__all__) == heads(MODEL_LIBRARY) | classes
    assert {path: shape(models, path) for path in MODEL_LIBRARY} == MODEL_LIBRARY


def test_the_models_specs_and_parameters():
    found = {}
    for spec in CATALOGUE:
        kind = type(models.parse_model(spec))
        assert kind is getattr(models, kind.__name__)
        parameters = kind._parameters().values()
        by_position = [each.name for each in parameters if not each.kw_only]
        by_name = [each.name for each in parameters if each.kw_only]
        found[spec] = " ".join([kind.__name__, *by_position, "*", *by_name])
    assert found == MODELS


def test_the_commands_and_their_flags():
    found = {name: flags(commands.load(name)) for name in commands.SUMMARIES}
    assert found == {name: set(line.split()) for name, line in COMMANDS.items()}
    assert flags(gzip_form.command) == {
        *GZIP_FORM.split(),
        *found["compress"],
        *found["decompress"],
    }


@pytest.mark.parametrize(("module", "page"), [(ehmmzip, "library.md"), (models, "models.md")])
def test_every_public_name_is_documented(module, page):
    words = set(re.findall(r"\w+", (DOCS / page).read_text("utf-8")))
    assert set(module.__all__) <= words & set(dir(module))
    assert all(getattr(module, name).__doc__ for name in module.__all__)
    assert not hasattr(module, "none_such")


def test_every_flag_is_documented():
    manual = "".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    written = set(re.findall(r"(?<![\w-])--?[\w-]+", manual))
    options = " ".join([GZIP_FORM, *COMMANDS.values()]).replace(LEVELS, "").replace("=", "").split()
    assert [option for option in options if written.isdisjoint(option.split("/"))] == []
