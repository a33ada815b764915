"""A proof by specifications as a LaTeX document: the decomposition, the equations, and their solution."""

from collections.abc import Iterable, Iterator, Sequence

from permdb.formats.export import escape_latex
from permdb.formats.notebooks import FormulaRow
from permdb.inference.formatting import format_fraction, format_sum, to_latex, variable_names
from permdb.inference.proofs.algebraic_functions import GeneratingFunction
from permdb.inference.proofs.finite_automaton import FiniteAutomaton
from permdb.inference.proofs.linear_systems import RationalFunction, solve_automaton
from permdb.inference.proofs.proof import Proof
from permdb.inference.proofs.specification_proofs import SolvedSpecification
from permdb.maths.theory.sorting_theorems import required_theorems
from permdb.specifications.grammars.formatting import GrammarWriter, describe_equation
from permdb.specifications.grammars.pictures import draw_strip
from permdb.specifications.grammars.search import Grammar
from permdb.specifications.rules.formatting import RuleWriter
from permdb.specifications.rules.simplifying import FoundRule
from permdb.specifications.systems import Definition, Difference, Quotient, Sum, System, ValueAtOne

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage{amsmath, tikz}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
% Unlike a displayed formula, this one is broken into lines if it is long.
\newcommand{\formula}[1]{{\par\raggedright\leftskip=2em\hangindent=2em $\displaystyle #1$\par}}
\begin{document}"""

_GRAMMAR_INTRODUCTION = r"""A \emph{strip} is a set of permutations whose values are cut into non-empty
bands, the \emph{rows}. A permutation is counted once for each way to cut it.
Each picture below shows the patterns that one strip avoids, with each letter in its row. In the strip's
generating function, $x$ marks the size. The first strip has the non-empty members, up to a symmetry.

Most equations take out one entry. For each choice of which cells around it are empty, the other entries
fall into independent strips, again up to symmetries, and that gives one term."""

_FUSION_INTRODUCTION = r"""The variable $y$ marks the entries of the shaded rows. Rows that no pattern tells
apart are \emph{fused}: they are one row, cut into pieces. Each cut is a divided difference,
$D(G) = (G(y) - G(1))/(y - 1)$."""

_METHOD = r"""Every cycle of equations passes through a factor $x$, so they have exactly one solution in
power series. The unknowns are eliminated by resultants, with the kernel method wherever there is a divided
difference. A factor of a resultant is dropped only if the first terms show that it is not zero."""


def _quote(text: object) -> str:
    return rf"\texttt{{{escape_latex(str(text))}}}"


def _display(latex: str) -> str:
    return rf"\formula{{{latex}}}"


def _describe_grammar(grammar: Grammar) -> Iterator[str]:
    yield _GRAMMAR_INTRODUCTION
    if grammar.is_catalytic:
        yield _FUSION_INTRODUCTION
    writer = GrammarWriter(grammar, latex=True)
    for unknown, equation in grammar.equations.items():
        heading = f"For ${writer.format_unknown(unknown)}$, {describe_equation(equation)}."
        yield "\n".join(
            [r"\medskip\parbox{\linewidth}{", heading + r"\\[4pt]", *draw_strip(unknown), r"}\nopagebreak"]
        )
        yield _display(writer.format_equation(unknown))


def _format_definition(system: System, function: int, definition: Definition) -> str:
    def name(number: int) -> str:
        return f"G_{{{number}}}" + ("(y)" if number in system.catalytic_functions else "")

    match definition:
        case Sum(monomials):
            variables = ("x", "y", *map(to_latex, variable_names(system.statistic_count)[1:]))
            terms = []
            for m in monomials:
                powers = (
                    v if e == 1 else f"{v}^{{{e}}}"
                    for v, e in zip(variables, (m.x, m.y, *m.q), strict=False)
                    if e
                )
                terms.append((m.coefficient, " ".join([*powers, *map(name, m.factors)])))
            right = format_sum(terms).replace("*", " ")
        case ValueAtOne(source):
            right = f"G_{{{source}}}(1)"
        case Difference(source, at_one):
            right = rf"\frac{{{name(source)} - {name(at_one)}}}{{y - 1}}"
        case Quotient(source):
            right = f"{name(source)}/y"
    return f"{name(function)} = {right}"


def _describe_rule(solved: SolvedSpecification, found: FoundRule) -> Iterator[str]:
    names = solved.summand.statistic_names
    # The theorem's statistics keep their variables. The other weights serve only the conditions.
    marked = variable_names(solved.system.statistic_count)[1:]
    variables = [*marked, *(f"w{k + 1}" for k in range(len(names) - len(marked)))]
    writer = RuleWriter(found.rule, variables, latex=True)
    yield (
        f"In the generating tree, a child adds the {found.derivation.insertion} entry to its parent. "
        f"The root is ${writer.format_roots()}$, and the succession rule is:"
    )
    yield from (_display(writer.format_type(number)) for number in range(len(found.rule.types)))
    for variable, name in zip(variables, names, strict=True):
        yield rf"The weight ${to_latex(variable)}$ marks {_quote(name)}."
    if not found.rule.has_only_members:
        yield "The nodes of a type that is ``not a member'' are not counted."
    if conditions := " & ".join(sorted(map(str, solved.summand.conditions))):
        yield f"Only the nodes with {_quote(conditions)} are counted."
    cases = " and each case of the conditions" if conditions else ""
    yield (
        f"Take a generating function for each type of label{cases}, in which $x$ marks the size and $y$ the "
        "parameter. After like functions are merged, these are the equations, in which $G_0$ has "
        "the non-empty members."
    )
    for function, definition in enumerate(solved.system.definitions):
        yield _display(_format_definition(solved.system, function, definition))


def _format_function(function: GeneratingFunction) -> str:
    if isinstance(function, RationalFunction):
        return to_latex(f"F = {format_fraction(function.numerator, function.denominator)}")
    return to_latex(str(function.equation))


def _describe_parts(proof: Proof) -> Iterator[str]:
    """Yield a section on each summand of a class."""
    for times, summand, part in proof.terms:
        if len(proof.terms) > 1:
            yield rf"\subsection*{{The part {_quote(summand)}, with coefficient ${times}$}}"
        if isinstance(part, FiniteAutomaton):
            yield f"A finite automaton with {len(part.edges)} states accepts the insertion encodings."
        elif isinstance(part.specification, Grammar):
            yield from _describe_grammar(part.specification)
        else:
            yield from _describe_rule(part, part.specification)
        if len(proof.terms) > 1:
            yield "So the non-empty members of this part have"
            yield _display(
                _format_function(
                    solve_automaton(part) if isinstance(part, FiniteAutomaton) else part.function
                )
            )


def _state_theorem(rows: Iterable[FormulaRow]) -> Iterator[str]:
    for row in rows:
        if row.kind == "growth":
            yield "The growth rate is"
        elif row.kind in ("recurrence", "polynomial"):
            yield rf"For $n \ge {row.from_n}$,"
        else:
            yield "It satisfies" if row.kind == "algebraic" else "It is"
        if row.solved:
            yield _display(to_latex(row.formula))
            yield "and it is the root"
        yield _display(row.latex)


def format_document(proof: Proof, rows: Sequence[FormulaRow], first: int, counts: Sequence[int]) -> str:
    """Return a whole LaTeX document with a theorem and its proof. The `counts` begin at size `first`."""
    subject = _quote(proof.cls)
    marks = "".join(
        rf", and ${to_latex(q)}$ marks {_quote(stat)}"
        for q, stat in zip(variable_names(len(proof.stats))[1:], proof.stats, strict=True)
    )
    paragraphs = [
        _PREAMBLE,
        rf"\section*{{The generating function of {subject}}}",
        rf"\textbf{{Theorem.}} Let $F$ be the generating function of {subject} from size {first}, "
        f"in which $x$ marks the size{marks}. "
        rf"The numbers of members are $a_n = {', '.join(map(str, counts))}, \ldots$",
        *_state_theorem(sorted(rows, key=lambda row: row.kind not in ("rational", "algebraic"))),
        *(f"The proof relies on {escape_latex(statement)}." for statement in required_theorems(proof.cls)),
        r"\section*{Decomposition}",
        *(["By inclusion and exclusion, the class is a sum of these parts."] if len(proof.terms) > 1 else []),
        *_describe_parts(proof),
        r"\section*{Solution}",
        _METHOD,
        f"What is left{'' if first else ', with the empty permutation added,'} is the theorem's equation.",
        r"\end{document}",
    ]
    return "\n\n".join(paragraphs)
