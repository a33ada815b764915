import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import naive
import numpy as np
import pytest
from conftest import PERMDB

from permdb import Database, Perm, PermdbError
from permdb.commands import plot


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_formats(cli, suffix, start):
    assert cli("plot", "416253", "--pattern", "2-41-3", "-o", f"p.{suffix}").code == 0
    assert Path(f"p.{suffix}").read_bytes().startswith(start)


def test_diagrams():
    points, ringed = Database().plot("416253", pattern="2-41-3").axes[0].collections[-2:]
    assert points.get_offsets()[:, 1].tolist() == [4, 1, 6, 2, 5, 3]
    assert ringed.get_offsets().tolist() == [[1, 4], [3, 6], [4, 2], [5, 5]]
    assert [cell.get_xy() for cell in Database().plot("mesh(21; (0,1), (2,2))").axes[0].patches] == [
        (0, 1),
        (2, 2),
    ]
    dots = ElementTree.fromstring(Perm("231")._repr_svg_()).findall("{*}circle")
    assert [(dot.get("cx"), dot.get("cy")) for dot in dots] == [
        ("0.5", "1.5"),
        ("1.5", "0.5"),
        ("2.5", "2.5"),
    ]


def test_tikz_needs_no_matplotlib(cli, monkeypatch):
    monkeypatch.setattr(plot, "find_spec", lambda _: None)
    cli("plot", "2-31", "-o", "p.tikz")
    text = Path("p.tikz").read_text()
    assert (text.count("rectangle"), r"(2,3) rectangle" in text, r"\fill (3,1) circle" in text) == (
        4,
        True,
        True,
    )
    assert "needs matplotlib" in cli("plot", "2-31", "-o", "p.png").err


def test_an_exact_density(either):
    axes = either.plot("Av(231)", size=5).axes[0]
    members = naive.members(either.session().parse_class("Av(231)"), 5)
    shares = [[sum(p[i] == v for p in members) / 42 for i in range(5)] for v in range(1, 6)]
    assert np.allclose(axes.images[0].get_array().filled(0), shares)
    assert axes.get_title() == "Av(231), size 5\nexact"


def test_a_sampled_density_says_so(cli, monkeypatch):
    monkeypatch.setattr(plot, "DEFAULT_SAMPLES", 50)
    assert "from 50 uniform samples, seed 0" in cli("plot", "Av(231)", "--size", 25, "-o", "p.svg").err
    assert "from 50 uniform samples" in Path("p.svg").read_text()


def test_distributions():
    bars = Database().plot("Av(231)", "des", size=4).axes[0].patches
    assert [round(14 * bar.get_height()) for bar in bars] == [1, 6, 6, 1]
    image = Database().plot("all", "des, inv", size=3).axes[0].images[0]
    assert (6 * image.get_array().filled(0)).tolist() == [[1, 0, 0], [0, 2, 0], [0, 2, 0], [0, 0, 1]]
    labels = Database().plot("all", "shape", size=3).axes[0].get_xticklabels()
    assert {label.get_text() for label in labels} == {"(3)", "(2,1)", "(1,1,1)"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("1224",), "2 is repeated"),
        (("Av(12",), r"expected ',' or '\)'"),
        (("baxtr",), "did you mean baxter"),
        (("231", "des"), "for a class, such as Av"),
        (("all", "des,maj,inv"), "one statistic or two"),
        (("all", None, "p.tikz"), "TikZ is for permutations"),
        (("231", None, "p.jpg"), "ends in one of"),
        (("231", None, "no/p.png"), "cannot write"),
        (("Av(1)",), "no member"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(PermdbError, match=message):
        Database().plot(*arguments)


@pytest.mark.parametrize("stats", [None, "des"])
def test_a_long_title_keeps_its_size(stats):
    figure = Database().plot(" & ".join(["Av(54321, 45321)"] * 30), stats, size=4)
    figure.draw_without_rendering()
    title = figure.axes[0].title
    assert title.get_text().endswith("…, size 4\nexact")
    assert all(figure.bbox.contains(*corner) for corner in title.get_window_extent().corners())


def test_tex_that_is_not_there(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with matplotlib.rc_context({"text.usetex": True}):
        ran = cli("plot", "av_231 & des = 1", "--size", 4, "-o", "p.png")
        assert (ran.code, "latex is not on the PATH" in ran.err) == (0, True)
        assert Database().plot("baxter", "des", size=3)._repr_png_().startswith(b"\x89PNG")
        assert matplotlib.rcParams["text.usetex"]


def test_settings_that_cannot_work(cli):
    with matplotlib.rc_context({"savefig.bbox": "tight", "savefig.pad_inches": -9}):
        ran = cli("plot", "231", "-o", "p.png")
    assert (ran.code, os.listdir()) == (2, [])
    assert ran.err.startswith("error: matplotlib cannot draw with its settings")


def test_an_unknown_backend(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "nope")
    done = subprocess.run([*PERMDB, "plot", "231", "-o", "p.png"], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("error: matplotlib does not know MPLBACKEND=nope;")


def test_a_class_that_begins_like_a_pattern(caplog):
    assert Database().plot("0 < des", size=2).axes[0].get_title() == "0 < des, size 2\nexact"
    assert not caplog.text
