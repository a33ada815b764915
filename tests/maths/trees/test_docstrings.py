"""The public trees and bijections are documented in full. tests/test_layout.py runs their examples."""

import inspect

import pytest

from permdb import PHI, R_PHI, R_PSI, RewritingSystem


@pytest.mark.parametrize("cls", [RewritingSystem, type(R_PHI), type(R_PSI), type(PHI)])
def test_public_methods_describe_their_parameters_and_have_examples(cls):
    assert ">>> " in cls.__doc__
    members = inspect.getmembers(
        cls, lambda member: inspect.isfunction(member) or isinstance(member, property)
    )
    public = {name: member for name, member in members if not name.startswith("_") or name == "__call__"}
    assert len(public) >= 5
    for name, member in public.items():
        assert ">>> " in member.__doc__, name
        assert "Returns\n" in member.__doc__ or "Yields\n" in member.__doc__, name
        if inspect.isfunction(member):
            for parameter in list(inspect.signature(member).parameters)[1:]:
                assert f"{parameter} : " in member.__doc__, (name, parameter)
