"""The shapes of a distribution."""

from fractions import Fraction

import polars as pl
import sympy
from hypothesis import given
from hypothesis import strategies as st

from permdb.formats.distributions import to_summary


def test_shapes(db):
    assert db.distribution("all", "des", 3, shape="triangle").rows() == [
        (1, 1, 0, 0),
        (2, 1, 1, 0),
        (3, 1, 4, 1),
    ]
    assert db.dist("all", "des, maj", size=3, shape="polynomial").rows() == [
        (3, "1 + 2*q*t + 2*q*t^2 + q^2*t^3")
    ]
    assert db.dist("derangement", "0 - exc", 2, shape="polynomial")["polynomial"].to_list() == ["0", "q^(-1)"]


def test_summaries(either, cli):
    row = either.dist("separable", "des", size=7, shape="summary").row(0)
    assert row == (7, 1806, 7, 0, 6, 5418, "3", "667/903", True, True, True, True, [1, 50, 219, 66])
    totals = either.dist("Av(132)", "occ(231)", 7, shape="summary")["total"]
    assert totals.to_list() == [0, 0, 1, 11, 81, 500, 2794]
    sets = either.dist("all", "pinnacle_set", 8, shape="summary")
    assert (sets["distinct"].to_list(), sets["mean"].null_count()) == ([1, 1, 2, 3, 6, 10, 20, 35], 8)
    assert either.dist("Av(12, 21)", "des", size=2, shape="summary").row(0)[:6] == (2, 0, 0, None, None, 0)
    assert (
        '"gamma": [1, 1073741764, ' in cli("dist", "all", "des", "--size", 30, "--summary", "-f", "json").out
    )


@given(st.lists(st.integers(0, 9), max_size=4), st.lists(st.integers(1, 4), max_size=3), st.booleans())
def test_a_summary_against_sympy(row, roots, mirrored):
    q = sympy.Symbol("q")
    poly = sympy.Poly([1, *row, 1], q) if row else sympy.Poly(1, q)
    poly *= sympy.prod(q + root for root in roots)
    row = list(map(int, (poly * sympy.Poly(poly.all_coeffs()[::-1], q) if mirrored else poly).all_coeffs()))
    frame = pl.DataFrame([(1, k - 2, c) for k, c in enumerate(row) if c], ["n", "v", "count"], orient="row")
    found, d = to_summary(frame, [1]).row(0, named=True), len(row) - 1
    assert found["symmetric"] == (row == row[::-1])
    assert found["unimodal"] == any(
        row[:k] == sorted(row[:k]) and row[k:] == sorted(row[k:])[::-1] for k in range(d + 1)
    )
    assert found["log_concave"] == (
        all(row) and all(row[k] ** 2 >= row[k - 1] * row[k + 1] for k in range(1, d))
    )
    assert found["real_rooted"] == (len(sympy.Poly(row, q).real_roots()) == d)
    mean = Fraction(sum((k - 2) * c for k, c in enumerate(row)), sum(row))
    assert Fraction(found["variance"]) == sum((k - 2 - mean) ** 2 * c for k, c in enumerate(row)) / sum(row)
    if found["symmetric"]:
        whole = sum(g * q**k * (1 + q) ** (d - 2 * k) for k, g in enumerate(found["gamma"]))
        assert sympy.Poly(whole, q).all_coeffs() == row
