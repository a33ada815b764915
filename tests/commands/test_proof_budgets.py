"""`--seconds` covers each step of `prove` and `formula`. Here one step never ends, on a simulated clock."""

from pathlib import Path

import pytest
import sympy
from stalling import BUDGET, Stall, forks_only

from permdb import Database, NoProofError
from permdb.deadlines import use_clock
from permdb.inference import formatting
from permdb.maths.sequences import catalan

pytestmark = forks_only

FINITE = "Av(321, 3142)"
SECONDS = ("--seconds", BUDGET)
CATALAN = [catalan(n) for n in range(1, 21)]


@pytest.fixture
def stall(monkeypatch):
    # Otherwise the counting would go on for ever on a stopped clock.
    monkeypatch.setattr("permdb.commands.term_counting.MAX_COUNTED_SIZE", 9)
    with use_clock((stalled := Stall(monkeypatch)).read_clock):
        yield stalled


def is_factoring(*_):
    return formatting._factoring.get()


def function(rows):
    return sympy.sympify(rows.filter(kind="rational")["formula"].item().removeprefix("F = "))


@pytest.mark.parametrize(
    "arguments",
    [
        ["prove", FINITE, "--stats", "des", "-f", "latex"],
        ["prove", "Av(132, 4321)", "-f", "json"],
        ["prove", "Av(231)"],
        ["formula", FINITE, "--stats", "des", "-f", "csv"],
        ["formula", "--terms", ",".join(map(str, CATALAN))],
        ["formula", "--terms", "1,1,2,3,5,8,13,21"],
    ],
)
def test_an_ample_budget_changes_nothing(cli, stall, arguments):
    assert cli(*arguments, *SECONDS) == cli(*arguments)


def test_a_long_step_of_the_search_is_abandoned(cli, stall):
    stall.at(
        "inference.proofs.finite_automaton.AutomatonBuilder.advance", lambda search: len(search.edges) > 5
    )
    ran = cli("prove", "fishburn & Av(1324,1423)", *SECONDS)
    assert (ran.code, ran.out) == (1, "")
    assert int(ran.err.partition("stopped by the clock, at ")[2].split()[0]) > 5


def test_solving_is_abandoned(cli, stall):
    stall.at("inference.proofs.proof.solve_automaton")
    with pytest.raises(NoProofError, match=r"closed with \d+ states.* ran out in solving"):
        Database().prove("Av(4321,1324)", "10000*des+lmax", seconds=BUDGET)
    guessed = cli("formula", FINITE, *SECONDS)
    assert "No proof in half of the time" in guessed.err
    assert ("terms from n = 0" in guessed.out, "proved" in guessed.out) == (True, False)
    compared = cli("compare", FINITE, FINITE, "--sets", "--prove", "-n", 5, *SECONDS)
    assert (compared.code, "ran out in solving" in compared.err, "every n" in compared.err) == (
        0,
        True,
        False,
    )


@pytest.mark.parametrize("method", ["prove", "formula"])
def test_a_function_that_cannot_be_factored_in_time_is_given_unfactored(stall, caplog, method):
    def ask(**budget):
        return getattr(Database(), method)("Av(4321, 3142)", stats="des", **budget)

    factored = ask()
    stall.at("inference.formatting.factor_multivariate", is_factoring)
    plain = ask(seconds=BUDGET)
    assert plain["kind"].to_list() == ["rational", "growth"]
    assert plain["formula"][0] != factored["formula"][0]
    assert sympy.cancel(function(plain) - function(factored)) == 0
    assert "no time for factoring F." in caplog.text


def test_a_proof_outlasts_its_growth_rate(stall, caplog):
    stall.at("inference.proofs.consequences.growth_rate")
    assert Database().prove(FINITE, seconds=BUDGET)["kind"].to_list() == ["recurrence", "rational"]
    assert "no time for factoring F and finding the growth rate" in caplog.text


def test_the_rows_outlast_the_certificate_and_the_equations(cli, stall):
    stall.at("inference.proofs.certificates.as_json")
    ran = cli("prove", FINITE, "--certificate", "proof.json", *SECONDS)
    assert (ran.code, "rational: proved" in ran.out, "proof.json was not written" in ran.err) == (
        2,
        True,
        True,
    )
    assert not Path("proof.json").exists()
    stall.at("inference.proofs.certificates.format_system")
    ran = cli("prove", FINITE, "-f", "latex", *SECONDS)
    assert (ran.code, ran.out.count(r"\begin{align*}"), "automaton's equations" in ran.err) == (0, 1, True)


def test_checking_is_abandoned_without_a_verdict(cli, stall):
    cli("prove", FINITE, "--certificate", "proof.json", *SECONDS)
    assert cli("prove", "--check", "proof.json", *SECONDS).code == 0
    stall.at("inference.proofs.checker.check_automaton")
    ran = cli("prove", "--check", "proof.json", *SECONDS)
    assert (ran.code, "the time ran out" in ran.err) == (2, True)


def test_guessing_with_statistics_says_what_was_not_tried(cli, stall):
    stall.at("inference.multivariate._fit")
    ran = cli("formula", "Av(132)", "--stats", "occ(12),occ(123)", *SECONDS)
    assert ran.code == 1
    assert "terms up to n = 9. Not tried: equations from (degree in F, degree in x) = (1, " in ran.err
    assert "Ruled out: equations for F up to (degree in F, degree in x) = (1, " in ran.err


def test_guessing_from_terms_keeps_the_kinds_that_were_finished(stall, caplog):
    stall.at("inference.guessing.recurrence", lambda terms, constant=False: not constant)
    rows = Database().formula(terms=CATALAN, seconds=BUDGET)
    assert rows["kind"].to_list() == ["algebraic", "growth"]
    assert "terms up to n = 20. Not tried: recurrences." in caplog.text


def test_guesses_are_given_unfactored(stall, caplog):
    stall.at("inference.formulas.factor_univariate", is_factoring)
    rows = Database().formula(terms=CATALAN, seconds=BUDGET)
    assert rows["formula"].to_list() == ["x*F^2 - (1 - 2*x)*F + x = 0", "(n + 1)*a(n) = (4*n - 2)*a(n-1)"]
    assert "no time for factoring, solving for F and the growth rate" in caplog.text


def test_an_untried_estimate_is_not_called_unsettled(cli, stall):
    stall.at("commands.findings.estimate_rates")
    ran = cli("formula", "--terms", "1,2,6,23,103,513,2762,15793,94776,591950", *SECONDS)
    assert ("no time for the growth rate" in ran.err, "settled" in ran.err) == (True, False)


def test_reading_terms_is_abandoned(cli, stall):
    Path("b.txt").write_text("1 1\n2 2\n3 5\n")
    assert "Read 3 terms from b.txt" in cli("formula", "--bfile", "b.txt", *SECONDS).err
    assert "Read 3 terms" in cli("formula", "--bfile", "-", *SECONDS, stdin="1,2,5").err
    cli("count", "Av(132)", "-n", 6, "-o", "counts.parquet")
    assert "Read 6 terms" in cli("formula", "counts.parquet", *SECONDS).err
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(Path.cwd()))
        assert "Read 6 terms" in cli("formula", "~/counts.parquet", *SECONDS).err
    assert cli("formula", "missing.txt", *SECONDS) == cli("formula", "missing.txt")
    stall.at("formats.sequences.reader._truncate_text")
    ran = cli("formula", "--bfile", "b.txt", *SECONDS)
    assert (ran.code, "ran out in reading the terms" in ran.err) == (2, True)


def test_the_time_for_terms_is_checked(cli):
    assert "positive number of seconds" in cli("formula", "--terms", "1,2,3", "--seconds", -1).err
