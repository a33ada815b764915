"""Drawing a generating tree, given as the rows of the command `tree`, as indented text, Graphviz or TikZ."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from permdb.errors import TooLargeError
from permdb.formats.export import escape_latex

# The largest tree that each format draws. TikZ has so few nodes because TeX's lengths end below 6 m.
_MAX_NODES = {"tree": 2_000_000, "graphviz": 100_000, "tikz": 400}


@dataclass
class _Node:
    """A permutation in the tree, in one-line notation, with its label, active sites and children."""

    word: str
    label: str
    sites: list[int]
    children: list["_Node"] = field(default_factory=list)


def _build_trees(nodes: pl.DataFrame) -> list[_Node]:
    """Link the rows, in which parents come before their children, into trees, and return the roots."""
    top = _Node("", "", [])
    node_by_word: dict[str | None, _Node] = {None: top}
    for word, parent, label, sites in nodes.select("word", "parent", "label", "active_sites").iter_rows():
        node_by_word[word] = _Node(word, label, sites)
        node_by_word[parent].children.append(node_by_word[word])
    return top.children


def _format_indented(nodes: pl.DataFrame) -> Iterator[str]:
    """Yield a line for each node, indented under its parent and joined to it by box-drawing characters."""

    def format_subtree(node: _Node, prefix: str, indent: str) -> Iterator[str]:
        yield f"{prefix}{node.word}  {node.label}  sites {' '.join(map(str, node.sites)) or 'none'}"
        for child in node.children:
            branch, below = ("└─ ", "   ") if child is node.children[-1] else ("├─ ", "│  ")
            yield from format_subtree(child, indent + branch, indent + below)

    return (line for root in _build_trees(nodes) for line in format_subtree(root, "", ""))


def _format_graphviz(nodes: pl.DataFrame) -> Iterator[str]:
    """Yield the lines of a Graphviz graph of the tree, which grows from left to right."""
    yield from ("digraph tree {", "  rankdir=LR; ordering=out; node [shape=box];")
    for word, parent, label in nodes.select("word", "parent", "label").iter_rows():
        yield f'  "{word}" [label="{word}\\n{label}"];'
        if parent:
            yield f'  "{parent}" -> "{word}";'
    yield "}"


def _format_tikz(nodes: pl.DataFrame) -> Iterator[str]:
    """Yield the lines of a TikZ picture of the tree, which grows from left to right."""
    lines: list[str] = []
    leaves = 0

    def place(node: _Node, depth: int) -> tuple[str, float]:
        """Draw a subtree with one row for each leaf, and return the TikZ name and the row of its root."""
        nonlocal leaves
        children = [place(child, depth + 1) for child in node.children]
        if children:
            row = (children[0][1] + children[-1][1]) / 2
        else:
            leaves += 1
            row = leaves
        name = "p" + node.word.replace(" ", "x")
        text = rf"{node.word} {{\scriptsize {escape_latex(node.label)}}}"
        lines.append(rf"  \node ({name}) at ({depth}, {row:g}) {{{text}}};")
        lines.extend(rf"  \draw ({name}.east) -- ({child}.west);" for child, _ in children)
        return name, row

    for root in _build_trees(nodes):
        place(root, 0)
    yield from (r"\begin{tikzpicture}[x=3.6cm, y=-0.5cm]", *lines, r"\end{tikzpicture}")


_FORMATTERS: dict[str, Callable[[pl.DataFrame], Iterator[str]]] = {
    "tree": _format_indented,
    "graphviz": _format_graphviz,
    "tikz": _format_tikz,
}


def format_tree(nodes: pl.DataFrame, output_format: str) -> Iterator[str]:
    """Return the lines of a picture of a generating tree, in the format tree, graphviz or tikz."""
    limit = _MAX_NODES[output_format]
    if nodes.height > limit:
        raise TooLargeError(
            f"{nodes.height:,} nodes are past the limit of {limit:,} for {output_format}; lower -n"
        )
    return _FORMATTERS[output_format](nodes)
