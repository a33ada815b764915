"""What surrounds the terms of a sequence. Each number stays on its line, so that errors can name it."""

import re

from permdb.formats.lists.report import InputReport

_NUMBER = r"[-+]?[0-9]+"
_RUN = rf"{_NUMBER}(?:,\s*{_NUMBER})*+"
_FIELD = r"(?m)^[ \t]*%[{}] +(?:A[0-9]{{6}} +)?({})"
# Entries with fields: a mark that they have, their terms and their first n. Signed terms come first.
_ENTRIES = (
    ("%V", _FIELD.format("VWX", "[-0-9].*"), _FIELD.format("O", _NUMBER)),
    ("%S", _FIELD.format("STU", "[-0-9].*"), _FIELD.format("O", _NUMBER)),
    ('"data"', rf'"data": *"({_RUN})"', rf'"offset": *"({_NUMBER})'),
    ("(list; ", rf"(?m)^[ \t]*({_RUN})\s*\(list; ", rf"OFFSET\s+({_NUMBER})"),
    ("terms from", rf"(?m)^terms from n = {_NUMBER}\n(.*)", rf"(?m)^terms from n = ({_NUMBER})"),
)
_DOTS = r"(?:(?:\. ?){3,}|…|⋯|\\[lc]?dots[bc]?(?:\{\})?)"
_WRAPPED = r"\\(?:num|numprint|text[a-z]*|math[a-z]+|mbox|emph|multicolumn\{1\}\{[^{}]*\})\{([^{}\n]*)\}"
_LATEX = (
    (r"\\\\(?:\[[\w. ]*\])?[ \t]*(?:\\[a-z]*(?:line|rule)[ \t]*)*(?:%.*)?\n?", "\n"),
    (
        r"\\(?:begin|end)\{[\w*]+\}(?:\[\w*\])?(?:\{(?:[^{}\n]|\{[^{}\n]*\})*\})*|\\c(?:line|midrule)\{[-0-9]+\}",
        "",
    ),
    (r"\\(?:hline|(?:top|mid|bottom)rule|centering|left|right|[bB]igg?[lr]?)\b|\\[\[\]()]|\$", ""),
    (_WRAPPED, r"\1"),
    (r"\\([{}])", r"\1"),
    (r"\\[,;: ]|\\q?quad\b", " "),
)
_OUTPUT = (
    (r"(?m)^[ \t]*(?:%[0-9]+ *=|\(%o[0-9]+\)|\[[0-9]+\](?= +-?[0-9]))", ""),  # PARI, Maxima, R
    (r"(?m)(?:(?<=[=\s])|^)(?:[\w.]+\((?=\[)|c\()([^()]*?)(?:,\s*dtype=\w+)?\)", r"\1"),  # array([1, 2])
    (r"(?m)^[ \t]*(?:Big)?Int[0-9]*(?=\[)", ""),  # Julia
    (r"[│┆┃║]", "|"),
    (r"(?<=,)~", " "),
    (rf"(?<![\w\\])[^\W\d_](?:[(\[]|_\{{?)({_NUMBER})[)\]}}]? *:?= *(?=[-+0-9])", r"\1 => "),  # a(5) = 42
    (rf"(?m)^[ \t]*n *= *({_NUMBER}) *(?::|[-=]>) *(?=[-+0-9])", r"\1 => "),
)
_BEFORE_SIGN = r"[^\n]{0,200}?[:=]"
_BEFORE_COMMAS = r"(?:[^\n,;|\t\[{(]|\([^()\n]*\)){0,200}?(?<=[^\W\d_]|\)) (?=[^\n]*,)"
_LABEL = re.compile(
    rf"[ \t]*(?P<label>[^\W\d_](?:{_BEFORE_SIGN}|{_BEFORE_COMMAS})) *"
    rf"(?=[\[({{]? *{_NUMBER}(?:[, ] *{_NUMBER}){{2,}}+ *(?:,|[\])}}]?[.;]?) *$)"
)


def extract_oeis_terms(text: str, report: InputReport) -> tuple[str, int | None]:
    """Of an OEIS entry or what `formula` prints, the terms alone and their first n; else the text."""
    for mark, terms, offset in _ENTRIES:
        if mark in text and (found := list(re.finditer(terms, text))):
            offsets = re.findall(offset, text)
            if offsets[1:] or len(re.findall(r'(?m)^[ \t]*%S |"data"', text)) > 1:
                report.fail("there are several entries; give one")
            lines = {text.count("\n", 0, each.start(1)): each[1] for each in found}
            kept = "\n".join(lines.get(k, "") for k in range(max(lines) + 1))
            return kept, int(offsets[0][:12]) if offsets else None
    return text, None


def _unbroken(lines: re.Match[str]) -> str:
    """A backslash may break a line anywhere, even in a number."""
    return re.sub(r"\\\n[ \t>]*", "", lines[0]) + "\n" * lines[0].count("\n")


def strip_markup(text: str) -> str:
    """Without LaTeX, the marks of other systems' output, and the dots or the full stop at the end."""
    text = re.sub(rf"(?:[,;&]?[ \t]?\$?{_DOTS}\$?[,.]?)++", "…", text)
    text = re.sub(r"(?m)^(?:.*+(?<=\\)(?<!\\\\)\n)+.*", _unbroken, text)
    for pattern, replacement in (*_LATEX, *_OUTPUT):
        text = re.sub(pattern, replacement, text)
    if re.search(r"[0-9] *& *[-0-9]", text):
        text = text.replace("&", "|")
    text = re.sub(r"(?m)(?<=[0-9\])}])[ \t]*\.[ \t]*$|(?<=[\])}])[ \t]*[;:][ \t]*$", "", text)
    return re.sub(
        r"(?m)(?:,\s*)?…(?=[\s…|\])}.;]*(?:\Z|^[^\W\d]))", lambda dots: "\n" * dots[0].count("\n"), text
    )


def split_off_labels(text: str) -> tuple[str, dict[int, str]]:
    """The text without the words before a row of terms, as in `Av(132): 1, 2, 5`; and those, by line."""
    lines, found = text.split("\n"), {}
    for k, line in enumerate(lines):
        if label := _LABEL.match(line):
            lines[k], found[k + 1] = line[label.end() :], label["label"].rstrip(":= ")
    return "\n".join(lines), found
