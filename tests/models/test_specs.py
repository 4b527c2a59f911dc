"""Specs, limits, the public names and `ehmmzip models`."""

import json
import pickle
import sys

import pytest
from models import oracles

from ehmmzip import LimitError, OptionError, models
from ehmmzip.models import parse_model
from ehmmzip.models.catalogue import MODELS, describe_models


@pytest.mark.parametrize("spec", [*oracles.SPECS, *MODELS])
def test_a_model_survives_its_spec_its_repr_and_pickling(spec):
    model = parse_model(spec)
    public = {name: getattr(models, name) for name in models.__all__}
    copies = parse_model(model.spec), eval(repr(model), public), pickle.loads(pickle.dumps(model))
    assert {model, *copies} == {model}


def test_specs_are_short_and_models_frozen():
    assert parse_model(" fixed-share : anchor=0, alpha=2e-2").spec == "fixed-share"
    assert models.LearnedRate([0.5, 1]).spec == "learned-rate:alphas=0.5/1"
    assert models.FixedShare(0.1) != models.FixedShare(0.2)
    with pytest.raises(AttributeError):
        models.FixedShare().alpha = 0.5


def test_a_subclass_is_not_mistaken_for_its_parent():
    class Mine(models.FixedShare):
        pass

    assert (Mine().spec, Mine().name) == (None, "Mine")


def test_defaults_are_frozen_with_the_format():
    found = {
        model["name"]: ",".join(p["default"] for p in model["parameters"] if not p["shared"])
        for model in describe_models()
    }
    assert {name: defaults for name, defaults in found.items() if defaults} == {
        "fixed-share": "0.02,0",
        "slow-decay": "1",
        "fast-decay": "1",
        "switch-distribution": "0.5",
        "learned-rate": "0/0.0001/0.001/0.01/0.03/0.1/0.25/0.5",
        "rate-grid": "16384",
        "drifting-rate": "1e-05/0.0001/0.001/0.01/0.03/0.1/0.25/0.5,0.001",
        "run-length": "0.1",
        "run-length-exact": "0.1",
        "run-length-pruned": "0.1",
        "run-length-finite": "/".join("1" * 16),
        "negative-binomial": "2,0.04",
        "drift": "0.02",
        "learned-drift": "1e-05/0.0001/0.001/0.01/0.03/0.1/0.25/0.5",
        "past-posteriors": "0.02,0,0",
        "soft-bayes": "0.015625,6.103515625e-05",
        "portfolio-grid": "1000",
        "variable-share": "0.02,2",
        "fluctuation": "0.05,0.1",
    }


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("", "choose from bayes, elementwise"),
        ("fixed\nshare", "unknown model"),
        ("fixed-share:0.1", "not key=value; the keys are alpha"),
        ("fixed-share:rate=0.1", "no parameter 'rate'; it takes alpha"),
        ("fixed-share:self=1", "no parameter 'self'"),
        ("fixed-share:alpha=0.1,alpha=0.2", "given twice"),
        ("fixed-share:alpha=1.5", "alpha must be 0 or a number from 1e-30 to 1, not '1.5'"),
        ("fixed-share:alpha=1e-40", "alpha must be"),
        ("drift:alpha=1", "to 0.999"),
        ("learned-rate:alphas=" + "/".join("1" * 257), "up to 256 values"),
        ("bayes:prior=0/0", "not all 0"),
        ("bayes:redraw=ring,kernel=1/1", "odd length"),
        ("bayes:kernel=1/1/1", "needs redraw"),
        ("rate-grid:rounds=2.5", "whole number"),
        ("universal-portfolio:prior=1/2", "it takes none"),
    ],
)
def test_a_bad_spec_gets_one_line(spec, message):
    with pytest.raises(OptionError, match=message) as caught:
        parse_model(spec)
    assert "\n" not in str(caught.value)


def test_every_parameter_has_a_range():
    for model in describe_models():
        for parameter in model["parameters"]:
            for value in ("nan", "inf", "-1", "1e300", "", "x"):
                with pytest.raises(OptionError, match=f"{parameter['name']} must be"):
                    parse_model(f"{model['name']}:{parameter['name']}={value}")


@pytest.mark.parametrize("name", [name for name in MODELS if name != "variable-share"])
def test_the_ends_of_each_range_run_and_keep_their_bound(name):
    table = [[1e-20, 1], [1, 1e-20], [1, 1e-20], [1e-20, 1]]
    for key, parameter in parse_model(name)._parameters().items():
        if key not in ("prior", "redraw", "kernel"):
            for value in {max(parameter.low, 1e-30), parameter.low, parameter.high}:
                if value or key != "lengths":
                    model = parse_model(f"{name}:{key}={value}")
                    bound = model.bound([1, 1], oracles.segments_of([1, 0, 0, 1]))
                    assert 0 < model.run(table).codelength <= (bound or 300) + 1e-6


def test_a_prior_must_fit_the_pool():
    with pytest.raises(OptionError, match="2 weights for 3 experts"):
        parse_model("bayes:prior=1/2").switching([1, 1, 1])
    with pytest.raises(OptionError, match="needs two experts to compress, not 3; use portfolio"):
        models.UniversalPortfolio().switching([1, 1, 1])
    with pytest.raises(OptionError, match="fluctuation needs two experts, not 3"):
        models.Fluctuation().run([[1, 1, 1]])


@pytest.mark.parametrize(
    ("spec", "rounds", "experts", "message"),
    [
        ("switching-method", 16385, 2, "at most 16,384 rounds.*use learned-rate"),
        ("run-length-exact", 16385, 2, "at most 16,384 rounds.*use run-length,"),
        ("universal-portfolio", 16385, 2, "use portfolio-grid"),
        ("universal-portfolio", 2000, 3, "at most 1,624 rounds of 3 experts"),
        ("universal-portfolio", 10**9, 36, "at most 5 rounds of 36 experts"),
        ("switching-method:redraw=ring,kernel=1/1/1/1/1", 16384, 30, "too many"),
        ("portfolio-grid:points=16384", 10**6, 30, "too many"),
        ("rate-grid:rounds=1000000", 1, 5000, "too many"),
    ],
)
def test_too_much_work_is_refused(spec, rounds, experts, message):
    with pytest.raises(LimitError, match=message):
        parse_model(spec).check_rounds(rounds, experts)


def test_the_stated_sizes_are_accepted():
    for name in MODELS:
        model = parse_model(name)
        experts = 2 if name == "universal-portfolio" else 64
        assert model.check_rounds(model.max_rounds or 1 << 40, experts) is None


def test_the_kernels_models_need_no_numpy(cli):
    script = """
import sys
from ehmmzip.models import FixedShare, parse_model
for name in sys.argv[1:]:
    assert parse_model(name).switching([1, 1]).pack()
    assert parse_model(name).bound([1, 1], [(0, 9, 0)])
print("numpy" in sys.modules)"""
    names = [model["name"] for model in describe_models() if model["engine"] == "kernel"]
    assert len(names) == 14
    assert cli.run([sys.executable, "-c", script, *names]).stdout.split() == [b"False"]


def test_the_models_command(cli):
    listed, text = json.loads(cli("models", "--json").stdout), cli("models").stdout.decode()
    assert [model["name"] for model in listed] == list(MODELS)
    for model in listed:
        assert f"\n{model['name']}\n" in text
        assert all(model[key] for key in ("summary", "cost", "bound"))
        own = [f"{p['name']}={p['default']}" for p in model["parameters"] if p["default"]]
        assert parse_model(f"{model['name']}:{','.join(own)}") == parse_model(model["name"])
    assert max(map(len, text.splitlines())) <= 80


def test_a_model_pickled_by_release_1_0_still_loads(cli):
    old = b"cehmmzip.models.linear\nFixedShare\n)\x81(dValpha\nF0.25\nsb."
    script = f"import pickle; print(pickle.loads({old!r}).spec)"
    assert cli.run([sys.executable, "-c", script]).stdout.strip() == b"fixed-share:alpha=0.25"
