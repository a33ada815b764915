"""The `spec` command: finding a succession rule or a grammar for a class, and writing it out as a theorem."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from permdb.commands.prove import note_theorems, start_budget
from permdb.counting.methods.spec.translation import TranslatedSummand, translate_class
from permdb.deadlines import Deadline, OutOfTimeError
from permdb.errors import NoProofError, PermdbError
from permdb.formats.export import write_text
from permdb.formats.notebooks import SpecificationFrame
from permdb.inference.formatting import variable_names
from permdb.maths.expressions import nodes as x
from permdb.monitor import note
from permdb.options import PathLike
from permdb.specifications.finding import KINDS, SEARCH_SECONDS, SpecificationSearch, verify
from permdb.specifications.grammars.certificates import format_certificate as format_grammar_certificate
from permdb.specifications.grammars.formatting import GrammarWriter, describe_unknown
from permdb.specifications.grammars.search import Grammar
from permdb.specifications.rules.certificates import format_certificate
from permdb.specifications.rules.formatting import RuleWriter
from permdb.specifications.rules.meanings import describe_types
from permdb.specifications.rules.rewriting import FoundSystem
from permdb.specifications.rules.search import INSERTIONS
from permdb.specifications.rules.simplifying import FoundRule, shift_labels

_SEARCH_SHARE = 0.8  # The search gets this share of a budget, and verifying and describing get the rest.


@dataclass(frozen=True)
class ProvedRule:
    """A verified succession rule for the class `cls`, to be written out by a deadline."""

    cls: x.Class
    summand: TranslatedSummand
    found: FoundRule
    deadline: Deadline

    @property
    def variables(self) -> Sequence[str]:
        """The names of the variables that mark the statistics."""
        return variable_names(len(self.summand.statistic_names))[1:]

    @cached_property
    def _printed(self) -> FoundRule:
        return shift_labels(self.found)

    def _describe_types(self) -> Sequence[str | None]:
        try:
            with self.deadline.enforced():
                return [meaning or None for meaning in describe_types(self._printed)]
        except OutOfTimeError:
            note("There was no time to find what the labels count.")
            return [None] * len(self._printed.rule.types)

    def make_rows(self) -> pl.DataFrame:
        """Return a row for the root, and one for each type of label."""
        text, latex = (RuleWriter(self._printed.rule, self.variables, latex) for latex in (False, True))
        rows: list[tuple[str | None, ...]] = [
            ("tree", "root", text.format_roots(), latex.format_roots(), None)
        ]
        for number, meaning in enumerate(self._describe_types()):
            name = text.format_parent(number)
            rows.append(("tree", name, text.format_type(number), latex.format_type(number), meaning))
        return SpecificationFrame.of(rows)

    def format_remarks(self) -> Iterator[str]:
        """Yield the sentences that follow the rows: what the theorem says, and what its variables mark."""
        rule, insertion = self.found.rule, self.found.derivation.insertion
        if rule.has_only_members and not self.summand.conditions:
            yield f"Proved: this is the tree of {self.cls}, in which a child adds the {insertion} entry."
        else:
            yield f"Proved: this tree counts {self.cls}. A child adds the {insertion} entry."
        if not rule.has_only_members:
            yield 'The nodes of a type that is "not a member" are not counted.'
        if self.variables:
            marks = map("{} marks {}".format, self.variables, self.summand.statistic_names)
            yield f"The weights multiply along the path to a node, and {', '.join(marks)}."
        if self.summand.conditions:
            conditions = " & ".join(sorted(map(str, self.summand.conditions)))
            omitted = " Others may be missing from the tree." if any(self.summand.bounds) else ""
            yield f"Only the nodes with {conditions} are counted.{omitted}"

    def write_certificate(self, file: PathLike, database: Path | None) -> None:
        """Write the rule's certificate as JSON. The file is never allowed to replace the `database`."""
        write_text([format_certificate(self._printed)], Path(os.path.expanduser(file)), database)


@dataclass(frozen=True)
class ProvedGrammar:
    """A verified grammar for the class `cls`."""

    cls: x.Class
    grammar: Grammar

    def make_rows(self) -> pl.DataFrame:
        """Return a row for each unknown."""
        text, latex = GrammarWriter(self.grammar), GrammarWriter(self.grammar, latex=True)
        rows = [
            (
                "grammar",
                text.format_unknown(u),
                text.format_equation(u),
                latex.format_equation(u),
                describe_unknown(u),
            )
            for u in self.grammar.equations
        ]
        return SpecificationFrame.of(rows)

    def format_remarks(self) -> Iterator[str]:
        """Yield the sentences that follow the rows: what the theorem says, and how to read the equations."""
        yield f"Proved: F0 counts the non-empty members of {self.cls}, and x marks the size."
        if self.grammar.is_turned:
            yield "The patterns under F0 are those of a symmetric class, which has the same counts."
        if any(unknown.strip.rows > 1 for unknown in self.grammar.equations):
            yield (
                "Rows are bands of values. None is empty, and a is the lowest. In 132/aba the letters lie in "
                "the rows a, b and a."
            )
        if self.grammar.is_catalytic:
            yield "D is the divided difference: D(G) = (G(y) - G(1))/(y - 1)."

    def write_certificate(self, file: PathLike, database: Path | None) -> None:
        """Write the grammar's certificate as JSON. The file is never allowed to replace the `database`."""
        write_text([format_grammar_certificate(self.grammar)], Path(os.path.expanduser(file)), database)


def _require_choice(given: str | None, choices: Sequence[str], what: str) -> None:
    if given is not None and given not in choices:
        raise PermdbError(f"{what} is one of {', '.join(choices)}, not {given!r:.40}")


def find_specification(
    cls: x.Class,
    stats: Sequence[x.Stat] = (),
    kind: str | None = None,
    insertion: str | None = None,
    seconds: float | None = None,
) -> ProvedRule | ProvedGrammar:
    """Find and verify a simple specification of a class, or raise NoProofError with the reason."""
    _require_choice(kind, KINDS, "the kind")
    _require_choice(insertion, INSERTIONS, "the entry that a child adds")
    if insertion and kind == "grammar":
        raise PermdbError("only a succession rule inserts entries, so --rule cannot go with --kind grammar")
    x.require_numbers(stats, "a specification")
    deadline = start_budget(seconds)
    summand = translate_class(cls, stats)
    kinds = ["tree"] if insertion else [kind] if kind else KINDS
    search = SpecificationSearch(summand.patterns, kinds, [insertion] if insertion else INSERTIONS)
    search_deadline = deadline.share(_SEARCH_SHARE) if seconds else Deadline.after(SEARCH_SECONDS)
    try:
        with deadline.with_grace(1 / 2).enforced():
            found = search.find_next(search_deadline)
            if not found:
                raise NoProofError(search.explain_failure())
            best = (
                search.find_further_rules(search_deadline)[0] if isinstance(found[0], FoundRule) else found[0]
            )
            # Counting starts each parameter from 0 and printing may not, so both forms are verified.
            for form in (best, shift_labels(best)) if isinstance(best, FoundRule) else (best,):
                verify(form)
    except OutOfTimeError:
        raise NoProofError("one was found, but the time ran out before it was verified") from None
    note_theorems(cls)
    if isinstance(best, Grammar):
        return ProvedGrammar(cls, best)
    return ProvedRule(cls, summand, best, deadline.with_grace())


def find_rewriting_system(
    cls: x.Class, stats: Sequence[x.Stat], insertion: str | None, seconds: float | None
) -> FoundSystem:
    """Find and verify a succession rule, and return it as a rewriting system."""
    proved = find_specification(cls, stats, "tree", insertion, seconds)
    assert isinstance(proved, ProvedRule)
    if proved.summand.conditions:
        raise PermdbError(
            f"a rewriting system counts all its nodes, so it cannot have the condition "
            f"{min(map(str, proved.summand.conditions))}; ask for the statistic in its place"
        )
    return FoundSystem(proved.found, proved.variables)
