"""Turning a text or a file into the terms of a sequence. All that is unused is reported."""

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

# A sequence is cut short after MAX_TERMS terms, or before its first term of more than MAX_DIGITS digits.
MAX_TERMS = 10_000
MAX_DIGITS = 2000
TERM_LIMITS_MESSAGE = f"the limits are {MAX_TERMS:,} terms of {MAX_DIGITS:,} digits"
# No more of an input is looked at than this, which leaves room for all those terms and their markup.
_MAX_LINES = 6 * MAX_TERMS
_MAX_CHARACTERS = 25_000_000

_CELL_PADDING = " \t\n'\"‘’“”`*"  # spaces, quotes and Markdown's emphasis
# A line that starts with a list in brackets, or with n, an arrow and a term.
_BRACKETS_OR_ARROW = (
    rf"(?m)^[ \t]*[\[({{]\s*(?:[-+0-9\[({{'\"]|[\])}}])|^[ \t]*-?[0-9]+ *(?:{ARROW_REGEX}) *[-+0-9]"
)
_COMMA_BETWEEN_NUMBERS = r"(?m)^[^A-Za-z\n]*[0-9], *[-+]?[0-9]"


def _convert_parquet_to_csv(data: bytes, path: Path) -> str:
    """Return a Parquet table as CSV, with one row more than the limit so that the cut is noticed."""
    import polars as pl

    try:
        return pl.read_parquet(io.BytesIO(data), n_rows=MAX_TERMS + 1).write_csv()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise PermdbError(f"cannot read {path} as a Parquet table of terms: {error}") from error


def _truncate_text(text: str, report: InputReport) -> str:
    """Cut an overlong text down to the whole lines that fit the limits on lines and characters.

    A single line or a list in brackets cannot be cut, so it raises TooLargeError.
    """
    *lines, _ = text[:_MAX_CHARACTERS].split("\n", _MAX_LINES)
    if len(text) <= _MAX_CHARACTERS and len(lines) < _MAX_LINES:
        return text
    if not lines or re.match(r"\s*[\[({]", text):
        raise TooLargeError(f"{report.name} is too long; {TERM_LIMITS_MESSAGE}")
    report.remark(f"Only the first {len(lines):,} lines are looked at.")
    return "\n".join(lines)


def _expand_cells(row: TextRow) -> Iterator[str]:
    """Yield the cells of a row without their quotes, with a cell for each item of a list in brackets."""
    for padded in row.cells:
        cell = padded.strip(_CELL_PADDING)
        if re.fullmatch(r"[\[({].*[\])}]", cell, re.DOTALL) and not re.search(r"[^\W\d]{2}", cell):
            yield from (item.strip(_CELL_PADDING) for item in re.split(r"\s*,\s*|\s+", cell[1:-1].strip()))
        else:
            yield cell


def _tabulate_records(rows: list[TextRow]) -> list[TextRow]:
    """Turn records such as {'n': 1, 'count': 1}, which arrive as a row for each field, into a table.

    A key that comes again starts the next record. Rows of any other kind are returned unchanged.
    """
    fields = [row for row in rows if row.has_arrows]
    if not fields or any(len(row.cells) != 2 or not row.cells[0][:1].isalpha() for row in fields):
        return rows
    numbered_records: list[tuple[int, dict[str, str]]] = []
    record: dict[str, str] = {}
    for line, (key, value), _ in fields:
        if not record or key in record:
            record = {}
            numbered_records.append((line, record))
        record[key] = value
    headings = list(dict.fromkeys(row.cells[0] for row in fields))
    table = (TextRow(line, [record.get(key, "") for key in headings]) for line, record in numbered_records)
    return [TextRow(0, headings), *table, *(row for row in rows if not row.has_arrows)]


def _read_rows(text: str, report: InputReport) -> tuple[list[TextRow], str]:
    """Cut a text into rows of cells. Return them, and the text without markup from which they were cut."""
    labels: dict[int, str] = {}
    raw_rows = records.read_json_rows(text, report)
    if raw_rows is None:
        delimiter, text = records.read_declared_delimiter(text)
        text = records.strip_non_data(markup.strip_markup(text), report)
        text, labels = markup.split_off_labels(text)
        text = numbers.strip_thousands_marks(text, report)
        if re.search(_BRACKETS_OR_ARROW, text):
            raw_rows = read_bracketed_rows(text, report)
        else:
            raw_rows = records.read_table_rows(text, delimiter, report)
    rows = []
    for row in islice(raw_rows, _MAX_LINES):
        label = [labels.pop(row.line)] if row.line in labels else []
        rows.append(TextRow(row.line, [*label, *_expand_cells(row)], row.has_arrows))
    return _tabulate_records(rows), text


def _sort_by_n(terms: Sequence[TermCell], report: InputReport) -> list[TermCell]:
    """Sort terms by their n, and raise PermdbError if an n is repeated or missing."""
    ordered = sorted(terms, key=lambda term: term.n or 0)
    for n, term in enumerate(ordered, ordered[0].n or 0):
        if term.n == n - 1:
            report.fail(f"n = {term.n} comes twice, so this is not one sequence", term.line)
        if term.n != n:
            report.fail(f"expected n = {n}, found {term.n}", term.line)
    return ordered


def _explain_bad_term(text: str) -> str:
    """Say, for an error message, why a text that is not a whole number cannot be a term."""
    if not text:
        return "it is missing"
    if "…" in text:
        return "terms are left out"
    reason = f"{text[:40]!r} is not a whole number"
    if re.match(r"-?[0-9]+[.,E]", text):
        return f"{reason}; write it in full, without separators of thousands"
    return reason


def _parse_terms(terms: Sequence[TermCell], first_n: int, report: InputReport) -> list[int]:
    """Parse the terms as integers, and stop with a remark at the limit on their number or their digits."""
    values: list[int] = []
    for line, text, n in terms:
        digits = numbers.extract_digits(text)
        if digits is None:
            name = f"term {len(values) + 1}" if n is None else f"a({n})"
            report.fail(f"{name}: {_explain_bad_term(text)}", line)
        if len(values) == MAX_TERMS or len(digits.lstrip("+-")) > MAX_DIGITS:
            if not values:
                raise TooLargeError(f"the first term is too long; {TERM_LIMITS_MESSAGE}")
            report.remark(f"Terms from n = {first_n + len(values)} on are left out: {TERM_LIMITS_MESSAGE}.")
            break
        values.append(int(digits))
    return values


def _choose_first_n(stated_n: int | None, start: int | None, report: InputReport) -> int:
    """Return the first n that the input states, else the user's `start`, else 1. A conflict is an error."""
    if stated_n is None:
        return 1 if start is None else start
    if start is not None and start != stated_n:
        report.fail(f"it gives its own first n, {stated_n}; leave out --from")
    return stated_n


def load_text(source: str | Path) -> str:
    """Return the contents of a file of terms as text, whatever its format. A text is returned as it is."""
    if isinstance(source, str):
        return source
    data = decoding.read_bytes(source)
    if data.startswith(b"PAR1"):
        return _convert_parquet_to_csv(data, source)
    return decoding.decode_text(data, source)


def read_terms(
    source: str | Path, start: int | None = None, text: str | None = None
) -> tuple[list[int], int]:
    """Read a sequence from a text or from the file at a path, and return its terms and its first n.

    The first n is `start` (default 1) where the input does not give it. Pass `text` if the source is already
    loaded. A note says what was read and skipped.
    """
    from_file = isinstance(source, Path)
    report = InputReport(source if isinstance(source, Path) else Path("-"))
    if text is None:
        text = load_text(source)
    text = decoding.clean_text(numbers.normalize_numbers(_truncate_text(text, report)))
    text, stated_n = markup.extract_oeis_terms(text, report)
    rows, text = _read_rows(text, report)
    comma_separated = bool(re.search(_COMMA_BETWEEN_NUMBERS, text))
    terms = TermLayout(rows, report, from_file=from_file, comma_separated=comma_separated).find_terms()
    if terms[0].n is not None:
        terms = _sort_by_n(terms, report)
        stated_n = terms[0].n
    elif stated_n is None:
        numbers.require_unsplit_terms([term.text for term in terms], text, report)
    first_n = _choose_first_n(stated_n, start, report)
    values = _parse_terms(terms, first_n, report)
    sizes = f"n = {first_n} to {first_n + len(values) - 1}" if len(values) > 1 else f"n = {first_n}"
    is_assumed = stated_n is None and start is None
    report.publish(len(values), "term", f"taken as {sizes}" if is_assumed else sizes)
    return values, first_n
