"""Every public function says what it takes and returns, and its example runs."""

import doctest
import inspect

import matplotlib.pyplot as plt
import pytest

import sparsenet as sn

FUNCTIONS = [getattr(sn, name) for name in sn.__all__ if inspect.isfunction(getattr(sn, name))]
METHODS = [sn.Network.to_networkx, sn.Network.to_igraph, sn.Sample.redraw]


@pytest.mark.parametrize("function", [*FUNCTIONS, *METHODS, sn.Model], ids=lambda function: function.__name__)
def test_a_docstring_is_whole_and_its_example_holds(function, tmp_path, monkeypatch):
    signature = inspect.signature(function)
    assert all(f"{name}:" in function.__doc__ for name in signature.parameters.keys() - {"self"})
    assert ("Returns:" in function.__doc__) == (signature.return_annotation is not None)
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("Agg")
    example = doctest.DocTestParser().get_doctest(function.__doc__, {"sn": sn}, function.__name__, None, None)
    outcome = doctest.DocTestRunner().run(example)
    plt.close("all")
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
