"""Every view of the TUI, by what it shows."""

import os
from pathlib import Path

import duckdb
import naive
import pytest
import strategies
from driver import synchronous, tui
from hypothesis import given
from hypothesis import strategies as st

import permdb
from permdb.commands.screens import pages
from permdb.commands.screens.editor import EXAMPLES, read_schema, select_examples
from permdb.maths.maps.traces import trace_word
from permdb.tui.state import Contents, SharedState
from permdb.tui.widgets.boxes import completion
from permdb.tui.widgets.sequence import format_terms


@synchronous
async def test_classes(path):
    async with tui(path) as ui:
        ui.shows(
            "Av(2-41-3, 3-14-2)", "1, 2, 6, 22, 92, 422, 2074", "Baxter numbers", "12354 1 4 1", "1–92 of 92"
        )
        await ui.press("plus", "n")
        ui.shows("size 6", "101–200, more")
        await ui.press("p", "s", "s", "r")
        ui.shows("size 6, maj ↓", "654321 5 15 15", "1–100, more")
        await ui.fill("f", "des = 4 & head = 1")
        ui.shows("165432 4 14 10", "1–1 of 1")
        await ui.fill("c", "occ(2-31), lis")
        ui.shows("word occ(2-31) lis", "165432 0 2")
        await ui.fill("f", "")
        await ui.fill("slash", "Av(3[5]241, 2341)")
        ui.shows("Av(3[5]241, 2341)", "1, 2, 6, 22, 91,")
        await ui.pilot.click("#names", offset=(3, 4))
        await ui.settle()
        ui.shows("Id(S) Sorted by S.", "Catalan numbers")
        await ui.pilot.click("#members", offset=(23, 1))
        await ui.settle()
        ui.shows("lis ↑", "654321 0 1")


@synchronous
async def test_completion_and_errors_in_place(path):
    async with tui(path) as ui:
        await ui.send_only("slash", *"~sep", "tab", "enter")
        await ui.settle()
        ui.shows("~separable", "0, 0, 0, 2, 30")
        await ui.fill("slash", "Av(3[5]241) & [bold]")
        ui.shows("expected a class or a statistic, found '['", "Av(3[5]241) & [bold]")
        assert "0, 0, 0, 2" not in ui.screen
        assert (ui.app.focused.id, ui.app.focused.cursor_position) == ("cls", 14)


@synchronous
@pytest.mark.slow
async def test_saving_a_class(path):
    async with tui(path) as ui:
        await ui.fill("f", "des = 1")
        await ui.fill("a", "select")
        ui.shows("it is an SQL keyword")
        await ui.fill("", "one_descent")
        await ui.until("Added to this database")
        await ui.settle()
        ui.shows("baxter & des = 1", "0, 1, 4, 10, 20")
    assert permdb.sql("select count(*) from perms where n = 5 and one_descent").item() == 20


@synchronous
async def test_the_permutation_follows_the_cursor(path):
    async with tui(path) as ui:
        await ui.press("down", "down", "down", "full_stop")
        ui.shows("σ 12453", "push 1", "r 35421")
        await ui.press("enter")
        ui.shows("σ 12453", "Φ 23451", "des = 1 Number of descents")


@synchronous
@pytest.mark.slow
async def test_permutation(path):
    async with tui(path, (80, 24)) as ui:
        await ui.fill("2 slash", "[2, 4, 1, 3]")
        ui.shows("· ◆ · ·", "◆ 2 4 3 form 132", "Ψ 3142", "S∘S 1/18")
        await ui.press("m", *["full_stop"] * 4)
        ui.shows("◆ 2 1 3 form 213", "push 1", "2 ← ← 3", "│ 1 │", "│ 4 │")
        await ui.press("comma")
        ui.shows("push 4")
        await ui.press("o")
        await ui.send_only(*["full_stop"] * 20)
        ui.shows("S∘r∘S 19/19: sorted", "1 2 3 4 ←")
        await ui.fill("slash tab", "3[5]241")
        ui.shows("avoids 3[5]241")
        await ui.fill("slash", "1224")
        ui.shows("2 is repeated")
        await ui.fill("slash", " ".join(map(str, range(40, 0, -1))))
        await ui.press("full_stop")
        ui.shows("push 40", "← 39 38")


@synchronous
async def test_restricted_stacks_and_the_queue(path):
    async with tui(path, (80, 24)) as ui:
        await ui.fill("2 slash tab tab", "S[132]")
        await ui.send_only(*["full_stop"] * 12)
        await ui.until("6 5 3 2 1 4 ←")
        await ui.fill("slash tab tab", "queue")
        await ui.press(*["full_stop"] * 3)
        ui.shows("enqueue 6", "input 2 5 3", "queue 4 6", "output 1")


@synchronous
@pytest.mark.slow
async def test_the_sequence_grows_and_gets_a_formula(path):
    async with tui(path, extend_after=0.05) as ui:
        await ui.fill("slash", "av_231")
        ui.shows("Av(231) av_231", "Classical patterns")
        await ui.until("208012")
        await ui.press("g")
        ui.shows("F = (1 - sqrt(1 - 4*x))/(2*x)", "(n + 1)*a(n) = 2*(2*n - 1)*a(n-1) from n = 1", "proved")
        await ui.send_only(*">>>")
        await ui.settle()
        ui.shows("size 35, at random")
        drawn = permdb.Perm(ui.app.view.get_table("members").current_row["word"])
        assert (len(drawn), drawn.avoids("231")) == (35, True)


def test_a_long_last_term_is_rounded_and_says_so():
    powers = [7**k for k in range(1, 41)]
    assert format_terms(powers[:3], 12) == "7, 49, 343"
    assert format_terms(powers[:9], 12) == "7, 49, 343, … a(9) = 40353607"
    assert format_terms(powers, 12) == "7, 49, 343, … a(40) ≈ 6.3668e+33"


@synchronous
@pytest.mark.slow
async def test_long_results_are_not_cut_off(path):
    async with tui(path, (80, 24)) as ui:
        await ui.fill("slash", "Av(132) & abs(peak) <= 7")
        await ui.press("g")
        ui.shows("guessed", "429,")
        assert "growth" not in ui.screen
        await ui.press("shift+tab", "shift+tab", "shift+tab", "end")
        await ui.until("growth  2")


@synchronous
async def test_maps(path):
    async with tui(path) as ui:
        await ui.press("8")
        ui.shows("foata is injective on all for n ≤ 7.", "maj inv")
        await ui.send_only("slash", *"lehm", "tab", "enter")
        await ui.settle()
        ui.shows("7 420 12", "inv 21/2")
        await ui.fill("slash", "simion_schmidt", "tab")
        await ui.fill("tab", "Av(231)")
        ui.shows("is not a bijection from Av(123) onto Av(231): 231 goes to 231", "No orbits, since")


@pytest.mark.parametrize(
    ("text", "rest"),
    [
        ("des.fo", "ata"),
        ("Id(Sr", ""),
        ("Id(S.leh", "mer_rotate"),
        ("fert", "ility("),
        ("des_", "set"),
        ("maj.i", ""),
        ("cou", "nt("),
        ("all(i: cod", "e["),
        ("count(i < j", ""),
        ("sum(i: p[i] + i", ""),
        ("sum(k: p[k] + in", "v"),
        ("sum(k: p", "["),
    ],
)
def test_completion(text, rest):
    assert completion(text, SharedState(None, Contents.read(permdb.Database())).names()) == rest


@given(strategies.words, strategies.perms(1, 9))
def test_the_sorting_steps_end_in_the_image(word, p):
    moments = list(trace_word(word, p))
    assert moments[-1].output == naive.apply(word, p)
    plain = [moment for moment in moments if word[moment.at] == "S"]
    assert all(list(moment.stack) == sorted(moment.stack, reverse=True) for moment in plain)


@given(
    st.sampled_from(["baxter", "Av(13254)", "simple & des > 1", "Av(1)"]),
    st.sampled_from(["", "maj", "des.i"]),
    st.booleans(),
    st.integers(0, 130),
)
def test_pages(db, cls, sort, descending, start):
    rows = db.list(cls, size=6, stats=sort or "n").rows()
    rows = sorted(rows, key=lambda row: row[2] if sort else row[1], reverse=descending)
    for database in (db, permdb.Database()):
        page = pages.fetch_page(
            database.session(), pages.BrowseRequest(cls, 6, "", "", sort, descending), start, 9
        )
        assert page["word"].to_list() == [row[1] for row in rows[start : start + 9]]


@synchronous
@pytest.mark.slow
async def test_distributions(path):
    async with tui(path) as ui:
        await ui.press("3")
        ui.shows("des, size 5", "2 50 ████", "des → and lmax ↑", "7 1 56 490 980 490 56 1")
        ui.shows(" ".join(map(str, permdb.distribution("baxter", "indmax", size=5)["count"])))
        ui.shows(
            "mean 2 · variance 12/23 · symmetric · unimodal · log-concave · real-rooted · γ = [1, 16, 12]"
        )
        await ui.fill("s", "shape")
        ui.shows("[4, 1] 16 ██", "92 members · 7 values")
        await ui.fill("s", "occ(21)")
        await ui.press("minus", "minus")
        ui.shows("occ(21), size 3", "3 1 ██")
        await ui.fill("slash", "Av(1)")
        ui.shows("No members of this size.")


@synchronous
async def test_distributions_one_at_a_time_and_without_colour(path, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with tui(path, (80, 24)) as ui:
        await ui.press("3")
        for title in ("des, size 5", "██20██", "des → by size ↓", "position → and value ↑"):
            ui.shows(title)
            await ui.press("v")


@synchronous
@pytest.mark.slow
async def test_compare(path):
    async with tui(path) as ui:
        await ui.press("4")
        ui.shows("✗ Fails at n = 4", "4 22 22 false", "side by side, size 4", "1 1 3 4 false")
        await ui.press("w")
        ui.shows("σ 2413")
        await ui.press("4", "w")
        ui.shows("σ 2341")
        await ui.press("4", "b")
        ui.shows("Id(SrS): Equal to Av(1342, 31-4-2) for n ≤ 9.")
        await ui.fill("slash", "Id(SiS)", "tab")
        await ui.fill("", "baxter")
        await ui.press("plus", "d")
        ui.shows("✓ Holds for n ≤ 8.", "des, lmax, comp (implied: ascents)")
        await ui.press("m")
        ui.shows("Fails at n = 4: 2413 is in the first class only.")


@synchronous
async def test_tree(path):
    async with tui(path) as ui:
        await ui.fill("5 slash", "Id(SS)")
        ui.shows("rightmost insertion", "123 (3,1,(1)) Φ 123")
        assert "1342" not in ui.screen
        await ui.press("down", "down", "right", "down", "down", "down")
        ui.shows("1342 (4,2,(1,3)) Φ 2341", "partner 2341 under Φ")
        await ui.press("p")
        ui.shows("σ 2341")
        await ui.press("5", "r", "r", "r")
        ui.shows("largest insertion", "it holds 35241 and not 3241")


@synchronous
async def test_claims(path):
    with duckdb.connect(path) as connection:
        connection.execute("update permdb_rows set flags = xor(flags, 2) where n = 6 and rank = 0")
    async with tui(path) as ui:
        await ui.press("6", "down")
        ui.shows(
            "knuth ✓ holds for n ≤ 7",
            "tack ✗ fails at n = 6",
            "theta ✓ holds",
            "FROM claims WHERE claim = 'tack'",
        )
        await ui.press("enter")
        ui.shows("7 rows", "tack Id(T) = Av(132) 6 false")


@synchronous
@pytest.mark.slow
async def test_sql(path):
    async with tui(path) as ui:
        await ui.sql("from perms")
        ui.shows("first 1,000 rows, there are more", " ms", "3 5 [3, 2, 1] 321")
        await ui.press("escape", "ctrl+end")
        assert ui.app.view.get_table("results").row_count > 49
        await ui.sql("select nothing")
        ui.shows("Binder Error")
        assert "there are more" not in ui.screen
        ui.app.view.editor.clear()
        await ui.send_only(*"from equ")
        await ui.press("i", "tab")
        assert ui.app.view.editor.text == "from equidistribution"
        await ui.send_only("ctrl+b", *["down"] * (len(EXAMPLES) + 2))
        await ui.press("down")
        ui.shows("Every permutation of each")
    async with tui(path) as ui:
        await ui.press("7", "ctrl+up", "ctrl+up")
        assert ui.app.view.editor.text == "from perms"


def test_the_schema_lists_everything_once(db):
    listed = read_schema(db.session())
    assert "stack_sort(p)" in listed["name"]
    assert listed.select("name", "column").is_unique().all()


@pytest.mark.parametrize("query", EXAMPLES.values(), ids=EXAMPLES)
def test_example_queries(writable, query):
    if "kept" in query:
        writable.dist("Av(231)", "des", 3, keep=True)
    assert not writable.sql(query).is_empty()


@synchronous
@pytest.mark.slow
async def test_kept_terms_are_shown_at_once(monkeypatch):
    monkeypatch.setattr("permdb.tui.widgets.sequence.extend_counts", lambda *_: None)
    permdb.count("baxter", 11, keep=True)
    permdb.count("Av(1324)", 13, keep=True)
    async with tui(Path("perms.duckdb"), (140, 40)) as ui:
        ui.shows("no sizes built", "Kept", "Av(1324)", "1882960")
        await ui.fill("slash", "Av(4231)")
        ui.shows("173453058")
        permdb.build(n=4)
        await ui.until("sizes 1 to 4")
        await ui.fill("slash", "av_1324")
        ui.shows("173453058")


def test_an_older_file_is_offered_no_example_that_it_cannot_run(writable):
    assert select_examples(read_schema(writable.session())) == EXAMPLES
    writable.sql("drop view kept_counts; drop view kept_distributions")
    assert EXAMPLES.keys() - select_examples(read_schema(writable.session())) == {
        "Kept counts",
        "Kept distributions",
    }


@synchronous
@pytest.mark.slow
async def test_help_palette_and_themes(path):
    async with tui(path, (80, 24)) as ui:
        await ui.press("question_mark")
        ui.shows("3[5]241", "NOTATION")
        await ui.send_only("escape", "ctrl+p", *"go to dist")
        await ui.until("Go to Distributions")
        await ui.press("enter")
        await ui.until("des, size 5")
        await ui.press("7", "f2", "3", "v")
        for theme in ("textual-light", next(name for name in ui.app.available_themes if "ansi" in name)):
            ui.app.theme = theme
            await ui.pilot.pause()
            ui.shows("des → and lmax ↑")


@pytest.mark.parametrize(
    ("name", "keys"), {"classes": "down", "compare": "4", "tree": "5", "heat": "3 v", "maps": "8"}.items()
)
@synchronous
async def test_snapshots(path, name, keys):
    """Compare the screen with its snapshot. Set PERMDB_UPDATE_SNAPSHOTS=1 to write the snapshots again."""
    file = Path(__file__).parent / "snapshots" / f"{name}.txt"
    async with tui(path, (80, 24)) as ui:
        await ui.press(*keys.split())
        if os.environ.get("PERMDB_UPDATE_SNAPSHOTS"):
            await ui.pilot.pause(1)
            file.write_text(ui.screen + "\n", "utf-8")
        await ui.until(lambda: ui.screen + "\n" == file.read_text("utf-8"), timeout=10)


@synchronous
async def test_counts_past_64_bits(path):
    async with tui(path) as ui:
        ui.app.shared.cls, ui.app.shared.size = "all", 22
        await ui.press("3")
        ui.shows("1,124,000,727,777,607,680,000 members", "0 1 ▏", "2,000 samples")
