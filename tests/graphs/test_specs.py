import pytest

import gpusim
from gpusim import InputError, ResourceError
from gpusim.graphs.specs import EXAMPLES, parse_spec


def test_a_spec_is_parsed_without_being_generated():
    spec = parse_spec("Regular: n=1e9, degree=5")
    assert (spec.kind, spec.parameters) == ("regular", {"n": 10**9, "degree": 5, "seed": 0})
    assert all(type(value) is int for value in spec.parameters.values())


@pytest.mark.parametrize("text", ["edges.csv", r"C:\graphs\a=b.csv", "-", "notes:v2.txt", "ring"])
def test_paths_are_not_specs(text):
    assert parse_spec(text) is None


@pytest.mark.parametrize(("kind", "text"), EXAMPLES.items())
def test_the_examples_in_messages_are_valid(kind, text):
    assert parse_spec(text).kind == kind


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("regular:n=5,degree=3", "must be even"),
        ("regular:n=5,degree=6", "at most n - 1"),
        ("regular:n=5", "degree is missing"),
        ("regular:n=2,000,degree=2", "without commas"),
        ("regular:n=5.5,degree=2", "whole"),
        ("random:n=5,p=1.5", "at most 1"),
        ("random:n=5,p=nan", "finite"),
        ("random:n=1e999999999,p=0", "finite"),
        ("random:n=0,p=0.1", "at least 1"),
        ("ring:n=2", "at least 3"),
        ("ring:n=5,n=6", "twice"),
        ("ring:n=five", "must be a number"),
        ("ring:n=5,seed=-1", "0 or more"),
        ("star:nodes=5", "takes n, seed"),
        ("barabasi-albert:n=5,m=0", "above 0"),
        ("power-law:n=50,min-degree=2,exponent=0", "above 0"),
        ("plod:n=50,exponent=2,alpha=0.5", "not both"),
        ("regullar:n=5", "Did you mean regular"),
    ],
)
def test_impossible_specs(text, message):
    with pytest.raises(InputError, match=message):
        parse_spec(text)


@pytest.mark.parametrize(
    "text", ["complete:n=1e7", "ring:n=1e12", "random:n=1e9,p=0.5", "regular:n=1e9,degree=1e4"]
)
def test_what_cannot_fit_is_refused_before_it_starts(text):
    with pytest.raises(ResourceError, match="memory"):
        gpusim.graph(text)
