"""The public signatures, the flags and the stored keys all follow the declarations."""

import inspect
from dataclasses import dataclass

import pytest
import typer

import sparsenet as sn
from sparsenet import options
from sparsenet.batch import plan
from sparsenet.cli.app import app
from sparsenet.options import ModelOptions, ReadOptions, ScoreOptions, SelectOptions
from sparsenet.support.declarations import option

# Each function has all the options of its first class, and may have some of the others'.
FUNCTIONS = {
    "load": [ReadOptions],
    "Model": [ModelOptions],
    "select": [SelectOptions],
    "score": [ScoreOptions],
    "estimate": [options.EstimateOptions, options.AnswerOptions],
    "predict": [options.AnswerOptions, options.PeopleOptions, ModelOptions],
    "sample": [options.SampleOptions, options.PeopleOptions, options.AnswerOptions, ModelOptions, SelectOptions],
    "backtest": [
        options.BacktestOptions,
        options.SampleOptions,
        options.PeopleOptions,
        options.AnswerOptions,
        SelectOptions,
        ModelOptions,
    ],
    "centrality": [options.CentralityOptions],
    "simulate": [options.SimulateOptions, ScoreOptions, SelectOptions],
    "compare": [options.CompareOptions, SelectOptions],
    "stability": [options.StabilityOptions, SelectOptions],
    "run_batch": [options.BatchOptions, options.DaskOptions],
    "datasets": [options.DatasetsOptions],
}


def options_of(name):
    _subject, *parameters = inspect.signature(getattr(sn, name)).parameters.values()
    return {p.name: p for p in parameters if p.kind != p.VAR_KEYWORD and p.name != "client"}


@pytest.mark.parametrize(("name", "classes"), FUNCTIONS.items())
def test_a_signature_has_the_declared_names_types_and_defaults(name, classes):
    parameters = options_of(name)
    declared = {key: value for kind in reversed(classes) for key, value in kind.declared().items()}
    assert classes[0].declared().keys() <= parameters.keys() <= declared.keys()
    for key, parameter in parameters.items():
        assert f"{key}:" in getattr(sn, name).__doc__
        if parameter.default is parameter.empty:
            assert parameter.annotation | None == declared[key].annotation
        else:
            assert (parameter.annotation, parameter.default) == (declared[key].annotation, declared[key].default)


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"load", "Model"}))
def test_a_command_has_a_flag_for_each_argument(name):
    command = typer.main.get_command(app).commands[name.removeprefix("run_")]
    assert options_of(name).keys() <= {parameter.name for parameter in command.params}


@dataclass(frozen=True, kw_only=True)
class WithANewOption(ModelOptions):
    doubt: float | str = option(0.0, "An option of a later release.", file=True)


def test_a_new_option_at_its_default_leaves_a_run_s_key_alone(monkeypatch):
    monkeypatch.setitem(plan._DECLARED, "doubt", WithANewOption.declared()["doubt"])
    old, default, other = (
        plan.Run("karate", {}, "karate", {}, {"k": 2, **new}, {"input": "karate"}, None).key
        for new in ({}, {"doubt": 0}, {"doubt": 0.5})
    )
    assert old == default != other


def test_a_misspelt_reading_option_is_named():
    with pytest.raises(sn.InputError, match="'unweighted'"):
        sn.load("karate", unwieghted=True)
