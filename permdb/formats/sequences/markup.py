"""Removing what surrounds the terms of a sequence. Numbers stay on their lines, for errors to name."""

import re

from permdb.formats.lists.report import InputReport

_NUMBER = r"[-+]?[0-9]+"
_NUMBER_LIST = rf"{_NUMBER}(?:,\s*{_NUMBER})*+"
# A line of the OEIS's internal format. It is filled in with the letters of the field and with its contents.
_OEIS_FIELD = r"(?m)^[ \t]*%[{}] +(?:A[0-9]{{6}} +)?({})"
# For each kind of entry: a text that it must contain, the pattern of its terms, and that of its first n.
# The OEIS's signed terms (%V) come before the unsigned ones (%S), because an entry may have both.
_ENTRY_FORMATS = (
    ("%V", _OEIS_FIELD.format("VWX", "[-0-9].*"), _OEIS_FIELD.format("O", _NUMBER)),
    ("%S", _OEIS_FIELD.format("STU", "[-0-9].*"), _OEIS_FIELD.format("O", _NUMBER)),
    ('"data"', rf'"data": *"({_NUMBER_LIST})"', rf'"offset": *"({_NUMBER})'),
    ("(list; ", rf"(?m)^[ \t]*({_NUMBER_LIST})\s*\(list; ", rf"OFFSET\s+({_NUMBER})"),
    ("terms from", rf"(?m)^terms from n = {_NUMBER}\n(.*)", rf"(?m)^terms from n = ({_NUMBER})"),
)
_DOTS = r"(?:(?:\. ?){3,}|…|⋯|\\[lc]?dots[bc]?(?:\{\})?)"
_FINAL_DOTS = r"(?m)(?:,\s*)?…(?=[\s…|\])}.;]*(?:\Z|^[^\W\d]))"
_FINAL_PUNCTUATION = r"(?m)(?<=[0-9\])}])[ \t]*\.[ \t]*$|(?<=[\])}])[ \t]*[;:][ \t]*$"
_CONTINUED_LINES = r"(?m)^(?:.*+(?<=\\)(?<!\\\\)\n)+.*"  # all but the last end in a single backslash

# Patterns with their replacements, which are applied in this order.
_LATEX_REWRITES = (
    # The end of a row of a table becomes a line end.
    (r"\\\\(?:\[[\w. ]*\])?[ \t]*(?:\\[a-z]*(?:line|rule)[ \t]*)*(?:%.*)?\n?", "\n"),
    # Environments, rules, the sizes of brackets and the marks of mathematics go.
    (
        r"\\(?:begin|end)\{[\w*]+\}(?:\[\w*\])?(?:\{(?:[^{}\n]|\{[^{}\n]*\})*\})*"
        r"|\\c(?:line|midrule)\{[-0-9]+\}",
        "",
    ),
    (r"\\(?:hline|(?:top|mid|bottom)rule|centering|left|right|[bB]igg?[lr]?)\b|\\[\[\]()]|\$", ""),
    # A command such as \num{42} leaves its argument, \{ becomes a brace, and \quad a space.
    (r"\\(?:num|numprint|text[a-z]*|math[a-z]+|mbox|emph|multicolumn\{1\}\{[^{}]*\})\{([^{}\n]*)\}", r"\1"),
    (r"\\([{}])", r"\1"),
    (r"\\[,;: ]|\\q?quad\b", " "),
)
_OUTPUT_REWRITES = (
    (r"(?m)^[ \t]*(?:%[0-9]+ *=|\(%o[0-9]+\)|\[[0-9]+\](?= +-?[0-9]))", ""),  # PARI, Maxima, R
    (r"(?m)(?:(?<=[=\s])|^)(?:[\w.]+\((?=\[)|c\()([^()]*?)(?:,\s*dtype=\w+)?\)", r"\1"),  # array([1, 2])
    (r"(?m)^[ \t]*(?:Big)?Int[0-9]*(?=\[)", ""),  # Julia
    (r"[│┆┃║]", "|"),
    (r"(?<=,)~", " "),
    (rf"(?<![\w\\])[^\W\d_](?:[(\[]|_\{{?)({_NUMBER})[)\]}}]? *:?= *(?=[-+0-9])", r"\1 => "),  # a(5) = 42
    (rf"(?m)^[ \t]*n *= *({_NUMBER}) *(?::|[-=]>) *(?=[-+0-9])", r"\1 => "),  # n = 5: 42
)

# A label starts with a letter and is followed by three numbers or more. It ends with a colon or an equals
# sign, or, if commas divide the numbers, with a word or a closing bracket.
_LABEL_WITH_SIGN = r"[^\n]{0,200}?[:=]"
_LABEL_WITHOUT_SIGN = r"(?:[^\n,;|\t\[{(]|\([^()\n]*\)){0,200}?(?<=[^\W\d_]|\)) (?=[^\n]*,)"
_LABEL = re.compile(
    rf"[ \t]*(?P<label>[^\W\d_](?:{_LABEL_WITH_SIGN}|{_LABEL_WITHOUT_SIGN})) *"
    rf"(?=[\[({{]? *{_NUMBER}(?:[, ] *{_NUMBER}){{2,}}+ *(?:,|[\])}}]?[.;]?) *$)"
)


def extract_oeis_terms(text: str, report: InputReport) -> tuple[str, int | None]:
    """Extract the text of the terms and the first n from an OEIS entry, or from what `formula` prints.

    Any other text is returned as it is, with None for its first n.
    """
    for mark, terms_pattern, offset_pattern in _ENTRY_FORMATS:
        matches = list(re.finditer(terms_pattern, text)) if mark in text else []
        if not matches:
            continue
        offsets = re.findall(offset_pattern, text)
        if len(offsets) > 1 or len(re.findall(r'(?m)^[ \t]*%S |"data"', text)) > 1:
            report.fail("there are several entries; give one")
        terms_by_line = {text.count("\n", 0, match.start(1)): match[1] for match in matches}
        terms = "\n".join(terms_by_line.get(k, "") for k in range(max(terms_by_line) + 1))
        return terms, int(offsets[0][:12]) if offsets else None
    return text, None


def _join_continued_lines(lines: re.Match[str]) -> str:
    """Join lines that backslashes have broken, even inside a number, and put their line ends after them."""
    return re.sub(r"\\\n[ \t>]*", "", lines[0]) + "\n" * lines[0].count("\n")


def strip_markup(text: str) -> str:
    """Remove LaTeX, the marks of other systems' output, and the dots or the full stop after the last term.

    Dots between terms become "…", and `a(5) = 42` becomes `5 => 42`.
    """
    text = re.sub(rf"(?:[,;&]?[ \t]?\$?{_DOTS}\$?[,.]?)++", "…", text)
    text = re.sub(_CONTINUED_LINES, _join_continued_lines, text)
    for pattern, replacement in (*_LATEX_REWRITES, *_OUTPUT_REWRITES):
        text = re.sub(pattern, replacement, text)
    if re.search(r"[0-9] *& *[-0-9]", text):
        text = text.replace("&", "|")
    text = re.sub(_FINAL_PUNCTUATION, "", text)
    return re.sub(_FINAL_DOTS, lambda dots: "\n" * dots[0].count("\n"), text)


def split_off_labels(text: str) -> tuple[str, dict[int, str]]:
    """Remove the words before rows of terms, as in `Av(132): 1, 2, 5`.

    Returns the remaining text, and these labels by line number.
    """
    lines = text.split("\n")
    labels = {}
    for k, line in enumerate(lines):
        if label := _LABEL.match(line):
            lines[k] = line[label.end() :]
            labels[k + 1] = label["label"].rstrip(":= ")
    return "\n".join(lines), labels
