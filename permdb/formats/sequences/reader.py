"""From text or a file to the terms of a sequence. Whatever is not used is reported."""

import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from permdb.errors import PermdbError, TooLargeError
from permdb.formats import decoding
from permdb.formats.lists import records
from permdb.formats.lists.brackets import ARROW_REGEX, TextRow, read_bracketed_rows
from permdb.formats.lists.report import InputReport
from permdb.formats.sequences import markup, numbers
from permdb.formats.sequences.layout import TermCell, TermLayout

MAX_DIGITS, MAX_TERMS = 2000, 10_000
TERM_LIMITS_MESSAGE = f"the limits are {MAX_TERMS:,} terms of {MAX_DIGITS:,} digits"
_MAX_LINES, _MAX_CHARACTERS = 6 * MAX_TERMS, 25_000_000
_QUOTES = " \t\n'\"‘’“”`*"
_BRACKETED = rf"(?m)^[ \t]*[\[({{]\s*(?:[-+0-9\[({{'\"]|[\])}}])|^[ \t]*-?[0-9]+ *(?:{ARROW_REGEX}) *[-+0-9]"


def _parquet_text(data: bytes, path: Path) -> str:
    import polars as pl

    try:
        return pl.read_parquet(io.BytesIO(data), n_rows=MAX_TERMS + 1).write_csv()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise PermdbError(f"cannot read {path} as a Parquet table of terms: {error}") from error


def _head(text: str, report: InputReport) -> str:
    """So many whole lines as can hold all the terms that are allowed."""
    *lines, _ = text[:_MAX_CHARACTERS].split("\n", _MAX_LINES)
    if len(text) <= _MAX_CHARACTERS and len(lines) < _MAX_LINES:
        return text
    if not lines or re.match(r"\s*[\[({]", text):
        raise TooLargeError(f"{report.name} is too long; {TERM_LIMITS_MESSAGE}")
    report.remark(f"Only the first {len(lines):,} lines are looked at.")
    return "\n".join(lines)


def _cells(row: TextRow) -> Iterator[str]:
    """A list in brackets is as many cells."""
    for cell in (cell.strip(_QUOTES) for cell in row.cells):
        if re.fullmatch(r"[\[({].*[\])}]", cell, re.DOTALL) and not re.search(r"[^\W\d]{2}", cell):
            yield from (each.strip(_QUOTES) for each in re.split(r"\s*,\s*|\s+", cell[1:-1].strip()))
        else:
            yield cell


def _gathered(rows: list[TextRow]) -> list[TextRow]:
    """Records such as {'n': 1, 'count': 1}, which come as a row for each field, as a table."""
    fields = [row for row in rows if row.pointed]
    if not fields or any(len(row.cells) != 2 or not row.cells[0][:1].isalpha() for row in fields):
        return rows
    found: list[tuple[int, dict[str, str]]] = []
    for line, (key, value), _ in fields:
        if not found or key in found[-1][1]:
            found.append((line, {}))
        found[-1][1][key] = value
    headings = list(dict.fromkeys(row.cells[0] for row in fields))
    table = (TextRow(line, [record.get(key, "") for key in headings]) for line, record in found)
    return [TextRow(0, headings), *table, *(row for row in rows if not row.pointed)]


def _rows(text: str, report: InputReport) -> tuple[list[TextRow], str]:
    """The rows, and the text that they were cut from."""
    labels: dict[int, str] = {}
    if (rows := records.read_json_rows(text, report)) is None:
        delimiter, text = records.read_declared_delimiter(text)
        text, labels = markup.split_off_labels(records.strip_non_data(markup.strip_markup(text), report))
        text = numbers.strip_thousands_marks(text, report)
        bracketed = re.search(_BRACKETED, text)
        rows = (
            read_bracketed_rows(text, report)
            if bracketed
            else records.read_table_rows(text, delimiter, report)
        )
    found = []
    for row in islice(rows, _MAX_LINES):
        label = [labels.pop(row.line)] if row.line in labels else []
        found.append(TextRow(row.line, [*label, *_cells(row)], row.pointed))
    return _gathered(found), text


def _in_order(terms: Sequence[TermCell], report: InputReport) -> list[TermCell]:
    """By n, each once, with none missing."""
    found = sorted(terms, key=lambda term: term.n or 0)
    for n, term in enumerate(found, found[0].n or 0):
        if term.n == n - 1:
            report.fail(f"n = {term.n} comes twice, so this is not one sequence", term.line)
        if term.n != n:
            report.fail(f"expected n = {n}, found {term.n}", term.line)
    return found


def _values(terms: Sequence[TermCell], first: int, report: InputReport) -> list[int]:
    values: list[int] = []
    for line, text, n in terms:
        if (digits := numbers.extract_digits(text)) is None:
            what = f"term {len(values) + 1}" if n is None else f"a({n})"
            advice = "; write it in full, without separators of thousands" * bool(
                re.match(r"-?[0-9]+[.,E]", text)
            )
            reason = "terms are left out" if "…" in text else f"{text[:40]!r} is not a whole number{advice}"
            report.fail(f"{what}: {reason if text else 'it is missing'}", line)
        if len(values) == MAX_TERMS or len(digits.lstrip("+-")) > MAX_DIGITS:
            if not values:
                raise TooLargeError(f"the first term is too long; {TERM_LIMITS_MESSAGE}")
            report.remark(f"Terms from n = {first + len(values)} on are left out: {TERM_LIMITS_MESSAGE}.")
            break
        values.append(int(digits))
    return values


def load_text(source: str | Path) -> str:
    """Return the contents of a file of terms as text, whatever its format. A text is returned as it is."""
    if isinstance(source, str):
        return source
    data = decoding.read_bytes(source)
    return _parquet_text(data, source) if data.startswith(b"PAR1") else decoding.decode_text(data, source)


def read_terms(
    source: str | Path, start: int | None = None, text: str | None = None
) -> tuple[list[int], int]:
    """The terms in a text, or in the file at a path, and their first n. Pass `text` if it is already loaded.

    That is `start` (default 1) where the input does not give it. A note says what was read and skipped.
    """
    report = InputReport(source if isinstance(source, Path) else Path("-"))
    text = load_text(source) if text is None else text
    text = decoding.clean_text(numbers.normalize_numbers(_head(text, report)))
    text, first = markup.extract_oeis_terms(text, report)
    rows, text = _rows(text, report)
    commas = bool(re.search(r"(?m)^[^A-Za-z\n]*[0-9], *[-+]?[0-9]", text))
    terms = TermLayout(rows, isinstance(source, Path), commas, report).terms()
    if terms[0].n is not None:
        terms = _in_order(terms, report)
        first = terms[0].n
    elif first is None:
        numbers.require_unsplit_terms([term.text for term in terms], text, report)
    if None not in (first, start) and first != start:
        report.fail(f"it gives its own first n, {first}; leave out --from")
    assumed = first is None and start is None
    first = first if first is not None else 1 if start is None else start
    values = _values(terms, first, report)
    sizes = f"n = {first} to {first + len(values) - 1}" if values[1:] else f"n = {first}"
    report.publish(len(values), "term", f"{'taken as ' * assumed}{sizes}")
    return values, first
