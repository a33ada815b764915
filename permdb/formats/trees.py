"""The rows of `tree` as an indented tree, Graphviz or TikZ."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from permdb.errors import TooLargeError
from permdb.formats.export import escape_latex

_MAX_NODES = {"tree": 2_000_000, "graphviz": 100_000, "tikz": 400}  # TeX's lengths end below 6 m


@dataclass
class _Node:
    word: str
    label: str
    sites: list[int]
    children: list["_Node"] = field(default_factory=list)


def _roots(nodes: pl.DataFrame) -> list[_Node]:
    top = _Node("", "", [])
    made: dict[str | None, _Node] = {None: top}
    for word, parent, label, sites in nodes.select("word", "parent", "label", "active_sites").iter_rows():
        made[word] = _Node(word, label, sites)
        made[parent].children.append(made[word])
    return top.children


def _indented(nodes: pl.DataFrame) -> Iterator[str]:
    def lines(node: _Node, branch: str, stem: str) -> Iterator[str]:
        yield f"{branch}{node.word}  {node.label}  sites {' '.join(map(str, node.sites)) or 'none'}"
        for child in node.children:
            last = child is node.children[-1]
            yield from lines(child, stem + ("└─ " if last else "├─ "), stem + ("   " if last else "│  "))

    return (line for root in _roots(nodes) for line in lines(root, "", ""))


def _graphviz(nodes: pl.DataFrame) -> Iterator[str]:
    yield from ("digraph tree {", "  rankdir=LR; ordering=out; node [shape=box];")
    for word, parent, label in nodes.select("word", "parent", "label").iter_rows():
        yield f'  "{word}" [label="{word}\\n{label}"];'
        if parent:
            yield f'  "{parent}" -> "{word}";'
    yield "}"


def _tikz(nodes: pl.DataFrame) -> Iterator[str]:
    lines, leaves = list[str](), 0

    def place(node: _Node, depth: int) -> tuple[str, float]:
        """Draw a subtree from left to right, with one row for each leaf. Returns the root's name and row."""
        nonlocal leaves
        below = [place(child, depth + 1) for child in node.children]
        leaves += not below
        name, row = "p" + node.word.replace(" ", "x"), (below[0][1] + below[-1][1]) / 2 if below else leaves
        text = rf"{node.word} {{\scriptsize {escape_latex(node.label)}}}"
        lines.append(rf"  \node ({name}) at ({depth}, {row:g}) {{{text}}};")
        lines.extend(rf"  \draw ({name}.east) -- ({child}.west);" for child, _ in below)
        return name, row

    for root in _roots(nodes):
        place(root, 0)
    yield from (r"\begin{tikzpicture}[x=3.6cm, y=-0.5cm]", *lines, r"\end{tikzpicture}")


_DRAW: dict[str, Callable[[pl.DataFrame], Iterator[str]]] = {
    "tree": _indented,
    "graphviz": _graphviz,
    "tikz": _tikz,
}


def format_tree(nodes: pl.DataFrame, form: str) -> Iterator[str]:
    """The lines of a picture; `form` is tree, graphviz or tikz."""
    if nodes.height > _MAX_NODES[form]:
        raise TooLargeError(
            f"{nodes.height:,} nodes are past the limit of {_MAX_NODES[form]:,} for {form}; lower -n"
        )
    return _DRAW[form](nodes)
