"""Sequences in every form that permdb writes or people paste are read back, or refused with the cause."""

import gzip
import json
import random
import textwrap
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from permdb import Database, PermdbError
from permdb.commands.count import make_count_frame
from permdb.formats.export import FORMAT_BY_SUFFIX, WRITERS, write_rows
from permdb.formats.sequences import MAX_DIGITS, MAX_TERMS, read_terms
from permdb.maths.sequences import catalan
from permdb.monitor import Monitor, attach_monitor

CATALAN = [catalan(k) for k in range(16)]
SIGNED = [(-1) ** k * term for k, term in enumerate(CATALAN)]
sequences = st.lists(
    st.integers(-9, 999) | st.integers(0, 3) | st.integers(-(10**45), 10**45), min_size=1, max_size=12
)


class Notes(Monitor):
    text = ""

    def note(self, text):
        self.text += f"{text}\n"
        return True


def read(source, start=None):
    with attach_monitor(notes := Notes()):
        return *read_terms(source, start), notes.text


def saved(text):
    Path("file").write_text(text, "utf-8")
    return Path("file")


@pytest.mark.parametrize("form", sorted({*WRITERS, *FORMAT_BY_SUFFIX.values()}))
@given(sequences, st.integers(0, 200), st.sampled_from(["as it is", "swapped", "one more"]))
def test_every_format_is_read_back(form, terms, first, change):
    frame = make_count_frame(range(first, first + len(terms)), terms)
    changed = {
        "swapped": frame.select("count", "n"),
        "one more": frame.insert_column(1, pl.Series("x", [7] * len(terms)))
        if change == "one more"
        else frame,
    }
    write_rows([changed.get(change, frame)], Path("file"), form)
    assert read(Path("file"))[:2] == (terms, first)
    if form != "parquet":
        assert read(Path("file").read_text())[:2] == (terms, first)


@settings(max_examples=150)
@given(sequences, st.integers(-3, 200))
def test_bfiles_and_oeis_lines_are_read_back(terms, first):
    assert read(saved("".join(f"{n} {term}\n" for n, term in enumerate(terms, first))))[:2] == (terms, first)
    assert read(", ".join(map(str, terms)), first)[:2] == (terms, first)
    rising = ",".join(map(str, sorted(map(abs, terms))))
    assert read(rising)[0] == read(saved(rising))[0] == sorted(map(abs, terms))


@pytest.mark.parametrize("option", ["--oeis", "--bfile", *(f"--format={form}" for form in WRITERS)])
def test_what_count_prints_is_read_with_its_remarks(cli, option):
    ran = cli("count", "Av(132, 321)", "-n", 12, "--from", 0, option)
    assert "Matches" in ran.err
    terms = ",".join(str(n * (n - 1) // 2 + 1) for n in range(13))
    expected = cli("formula", "--terms", terms, "--from", 0).out
    assert cli("formula", "--terms", cli("formula", "Av(132, 321)", "-n", 12).out).out == expected
    pasted = ran.out + ran.err
    assert cli("formula", "--bfile", "-", "--from", 0, stdin=pasted).out == expected
    assert cli("formula", "--terms", pasted, "--from", 0).out == expected
    assert cli("formula", "--terms", expected).out == expected


def row(frame="@", glue=", ", spell=str):
    return lambda terms: frame.replace("@", glue.join(map(spell, terms)))


def grouped(mark):
    return lambda term: f"{term:,}".replace(",", mark)


def table(line, head="", spell=str, foot=""):
    return lambda terms: (
        head + "".join(line.replace("N", str(n)).replace("@", spell(t)) for n, t in enumerate(terms)) + foot
    )


def across(frame, glue, spell=str):
    return lambda terms: row(frame.replace("#", glue.join(map(str, range(len(terms))))), glue, spell)(terms)


def frame_text(frame):
    with pl.Config(tbl_rows=-1):
        return str(frame)


def wrapped(write):
    return lambda terms: textwrap.fill(write(terms), 30, break_on_hyphens=False)


WITHOUT_N = {
    **{
        frame: row(frame)
        for frame in (
            "@.",
            r"@, \ldots",
            "@, . . .",
            "@,…",
            r"$@, \dots$.",
            r"\(@\)",
            "\ufeff@",
            "@,",
            r"\[ \{@, \cdots\} \]",
            "Out[3]= {@}",
            "%1 = [@]",
            "(%o2) [@]",
            "[@];",
            "[@, ...]",
            "(@)",
            "a := [ @ ];",
            "sage: f(1, 2, 3)\n[@]",
            "? vector(16, n, f(n, 1))\n%2 = [@]",
            "array([@], dtype=object)",
            "c(@)",
            "BigInt[@]",
            "Av(132, 4321): @",
            "a(n) = @",
            "The first terms are @.",
            "Table 1\n@\nSee page 3",
            '"@"',
            "A000108 ,@,",
            "%S @",
        )
    },
    **{
        f"glue {glue!r}": row(glue=glue)
        for glue in (",", " ", "; ", "\t", " & ", "\n", ",\n", "\r\n", r",\ ", ",~", "\xa0", r"\,", " , ")
    },
    **{
        f"thousands {mark!r}": row(spell=grouped(mark))
        for mark in (",", " ", r"\,", "{,}", "'", "_", "\u202f", "\xa0")
    },
    **{f"minus {minus}": row(spell=lambda t, minus=minus: str(t).replace("-", minus)) for minus in "–−"},
    "commas in a spaced row": row(glue=" ", spell=grouped(",")),
    "commas in a column": row("count\n@", "\n", grouped(",")),
    "quoted in a column": row("count\n@", "\n", lambda t: f'"{t:,}"'),
    "spaces in a column": row(glue="\n", spell=grouped(" ")),
    "latex row": row(r"$a_n$ & @ \\ \hline", " & ", lambda t: rf"\num{{{t}}}"),
    "wrapped": wrapped(row()),
    "wrapped list": wrapped(row("[@]")),
    "wrapped spaces": wrapped(row(glue=" ")),
    "wrapped thousands": wrapped(row(spell=grouped(","))),
    "broken anywhere": lambda terms: "\\\n".join(
        textwrap.wrap(row(glue=",")(terms), 7, break_on_hyphens=False)
    ),
    "r": lambda terms: row(" [1] @\n", " ")(terms[:9]) + row("[10] @", " ")(terms[9:]),
    "floats": row(spell=lambda t: f"{t}.0"),
    "numpy": row(glue="\n", spell=lambda t: f"{t:.18e}"),
    "json": lambda terms: json.dumps(terms, indent=1),
    "json text": lambda terms: json.dumps(list(map(str, terms))),
    "json named": lambda terms: json.dumps({"name": "mine", "terms": terms}),
}
WITH_N = {
    **{
        line: table(line)
        for line in (
            "N @\n",
            "@ N\n",
            "N,@,\n",
            "N;@\n",
            "N\t@\t0.5\n",
            "N @ 7\n",
            "N: @\n",
            "a(N) = @\n",
            "$a_{N} = @$, ",
            "n=N: @\n",
            "mine,N,@\n",
            "N @ # note\n",
            "(N, @)\n",
        )
    },
    **{
        head: table("N,@\n", head)
        for head in (
            "n,Av(132)\n",
            'Size,"Av(132, 1234, 4321)"\n',
            "My counts, 2 runs\n\nk,number\n",
            "n,132\n",
            "sep=,\nn,a(n)\n",
        )
    },
    **{
        f"{line!r} {mark!r}": table(line, spell=grouped(mark))
        for line in ("N @\n", "N,@\n", "N\t@\n", 'N,"@"\n')
        for mark in ", "
    },
    "index": table("N,N,@\n", ",n,mine\n"),
    "total": table("N,@\n", "n,count\n", foot="Total,5\n"),
    "backwards": lambda terms: "\n".join(table("N @\n")(terms).split("\n")[::-1]),
    "latex": table(
        "$N$ & $@$ \\\\ \\hline\n",
        "\\begin{tabular}{|r|p{2cm}|}\n\\toprule\n$n$ & $|\\mathrm{Av}_n(132)|$ \\\\\n",
        grouped("{,}"),
        "\\end{tabular}",
    ),
    "latex across": across("$n$ & # \\\\\n\\hline\n$a_n$ & @ \\\\", " & ", grouped(",")),
    "latex on one line": across(r"n & # \\ a_n & @", " & "),
    "markdown across": across("| n | # |\n|---|---|\n| Av(132) | @ |", " | "),
    "across": across("#\n@", " "),
    "labelled across": across("n: #\na(n): @", ", "),
    "two lists": across("n = [#]\na = [@]", ", "),
    "in two parts": lambda t: (
        across("n,#\na,@\n", ",")(t[:10]) + row("n,10,11,12,13,14,15\na,@", ",")(t[10:])
    ),
    "records": lambda terms: str([{"n": n, "count": term} for n, term in enumerate(terms)]),
    "json lines": table('{"n": N, "count": @}\n'),
    "loose json": table('{"n": N,\n "count": @},\n', "```json\n// mine\n[", foot="]\n```"),
    "polars": lambda terms: frame_text(make_count_frame(range(len(terms)), terms)),
    "exponents": table("N,@\n", spell=lambda t: f"{Decimal(t).normalize():E}"),
    "full width": lambda terms: table("N,@\n", "n,a\n")(terms).replace("0", "０"),
    "pairs": lambda terms: str(list(enumerate(terms))),
    "dict": lambda terms: str(dict(enumerate(terms))),
    "rules": table("N -> @, ", "{", foot="}"),
    "json dict": lambda terms: json.dumps(dict(enumerate(terms))),
    "json columns": lambda terms: json.dumps({"n": list(range(len(terms))), "count": terms}),
    "entry": lambda t: (
        row("%I A999999\n%S A999999 @,\n", ",")(t[:9])
        + row("%T A999999 @\n%N A999999 1, 2, 3.\n%O A999999 0,3", ",")(t[9:])
    ),
    "entry as json": row('[{"number": 1, "data": "@", "offset": "0,3"}]', ","),
    "entry as a page": row(
        "A999999 Some numbers.\n42\n@\n(list; graph; refs)\nOFFSET\n0,3\nCOMMENTS\n1, 2, 3"
    ),
}


@pytest.mark.parametrize("form", [*WITHOUT_N, *WITH_N])
def test_forms(form):
    for terms in CATALAN, SIGNED:
        text = (WITHOUT_N | WITH_N)[form](terms)
        for source in text, saved(text):
            assert read(source)[:2] == (terms, int(form in WITHOUT_N)), text


@pytest.mark.parametrize(
    ("text", "terms", "said"),
    [
        ("1, 2, 5", [1, 2, 5], "Read 3 terms from the input: taken as n = 1 to 3."),
        ("n count\n4 14\n5 42", [14, 42], "Read 2 terms from the input: n = 4 to 5."),
        ("429, 1,430, 4,862", [429, 1430, 4862], "commas in numbers such as 1,430 are read as separators"),
        ("14, 42,132, 429", [14, 42, 132, 429], "Read 4"),
        ("132, 429, 1, 430", [132, 429, 1, 430], "Read 4"),
        ("1,26,66,26,1,1,57,302,302", [1, 26, 66, 26, 1, 1, 57, 302, 302], "Read 9"),
        ("1 2\n5 14\n42 132", [1, 2, 5, 14, 42, 132], "read as one row"),
        ("1, 2,\n2, 5,\n3, 9", [1, 2, 2, 5, 3, 9], "Read 6"),
        ("n,x,count\n1,5,3\n2,6,4", [3, 4], "Skipped the column 'x'"),
        ("1 3\n2 4\n2 4", [3, 4], "repeats at line 3"),
        ("5 3\n14 4\n42 5", [5, 14, 42], "column 2 is taken for n"),
        ("Title\n3\n4", [3, 4], "text at line 1"),
        (f"1,2,{'9' * (MAX_DIGITS + 1)}", [1, 2], "from n = 3 on are left out"),
        ("7\n" * (MAX_TERMS + 1), [7] * MAX_TERMS, "from n = 10001 on are left out"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_said(text, terms, said):
    found, _, notes = read(text)
    assert found == terms
    assert said in notes


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1 2 5 14 42 132 429 1 430 4 862 16 796", "spaces seem to divide both terms and thousands"),
        ("1,2,5,14,42,132,429,1,430,4,862", "commas seem to divide both terms and thousands"),
        ("429 1430 4862 16 796 58 786", "spaces seem to divide"),
        ("1 2 6 24 120 720 5 040", "separators of thousands"),
        ("1, 2, 5, 14, 42,132", "42,132 may be one term or more"),
        ("429; 1.430; 4.862", "'1.430' is not a whole number; write it in full"),
        ("1 1\n2 1.68E+04", r"line 2: a\(2\): '1.68E\+04' is not a whole number"),
        ("1, 12345678901234567890.0", "term 2"),
        ("1, 2, ..., 42", "terms are left out"),
        ("1\n2\n...\n42", "terms are left out"),
        ("1, 2,, 14", "term 3: it is missing"),
        ("1\n2\nNaN\n14", "line 3: expected whole numbers"),
        ("1 1\n2 2\n4 14\n5 42", "line 3: expected n = 3, found 4"),
        ("1 1\n2 2\n3\n4 14", "line 3: .* missing"),
        ("n,des,count\n1,0,1\n2,0,1\n2,1,1", "n = 2 comes twice"),
        ("1 1\n2 1 1\n3 1 4 1\n4 1 11 11 1", "expected n and one term"),
        ("n,a,b\n1,1,1\n2,2,3", "which of the columns 'a', 'b'"),
        ("n 1 2 3\na 1 2 5\nb 1 2 6", "several rows"),
        ("n 1 2 3 4\na 1 2 5", "3 terms under 4"),
        ("1,2,5,14\n1,2,6,23", "several sequences"),
        ("[1,2,5,14]\n[1,2,6,23]", "several sequences"),
        ("%S A000001 1,2\n%S A000002 1,3", "several entries"),
        ("n,count\nNaN,1\n2,2\n3,5", "line 2: expected whole numbers"),
        ("2 1\n4 2\n6 5\n8 14", "expected n = 3, found 4"),
        ("n: 1\ncount: 1\nn: 2\ncount: 2", "labels repeat"),
        ("[1, 2, 5", "never closed"),
        ("no numbers", "no terms"),
    ],
)
def test_what_is_refused(text, said):
    with pytest.raises(PermdbError, match=said):
        read(text)


def test_the_first_n():
    assert read("1, 2, 5", 0)[1] == read("0 1\n1 1\n2 2", 0)[1] == 0
    with pytest.raises(PermdbError, match="its own first n, 0"):
        read("0 1\n1 1\n2 2", 1)
    found = Database().formula(bfile=saved("".join(f"{k - 1} {catalan(k)}\n" for k in range(14))))
    assert "(n + 2)*a(n) = 2*(2*n + 1)*a(n-1)" in found["formula"]


def test_encodings_and_damaged_files():
    Path("file").write_bytes(gzip.compress("n\tcount\r\n3\t5\r\n4\t−14\r\n".encode("utf-16")))
    assert read(Path("file"))[:2] == ([5, -14], 3)
    with pytest.raises(PermdbError, match="as a Parquet table"):
        read(saved("PAR1 and no more"))


@pytest.mark.parametrize("first", [0, 1, 4])
def test_identify_takes_text(first):
    identify = Database().identify
    found = identify("\n".join(f"{n} {catalan(n)}" for n in range(first, 12)))
    assert found.row(0)[1:] == ("Catalan numbers, A000108(n)", "A000108", 11)
    assert identify("n,count\n4,16\n5,25\n6,36\n7,49\n8,64\n9,81").row(0)[1::2] == (
        "a(n) = n^2 from n = 4",
        9,
    )


def test_a_slip_is_read_or_refused():
    chance, forms, refused = random.Random(0), list((WITHOUT_N | WITH_N).values()), 0
    for _ in range(1000):
        text = chance.choice(forms)(CATALAN)
        at = chance.randrange(len(text))
        try:
            found, _, notes = read(
                text[:at] + chance.choice([*"[](){},;:\"'#|\t\n x0-=>.\\&$…²٣", ""]) + text[at + 1 :]
            )
        except PermdbError:
            refused += 1
            continue
        assert notes.startswith(f"Read {len(found)} term")
    assert 100 < refused < 900
