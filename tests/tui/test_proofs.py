"""Specifications, proofs and Wilf surveys in the TUI."""

import pytest
from driver import synchronous, tui

import permdb


@synchronous
async def test_classes_shows_a_kept_proof_and_a_specification(path):
    with permdb.connect(path) as database:
        database.prove("Av(123)", keep=True)
    async with tui(path) as ui:
        await ui.fill("slash", "Av(321)")
        await ui.press("g")
        ui.shows("as kept for Av(123)", "F = (1 - sqrt(1 - 4*x))/(2*x)")
        await ui.press("t")
        ui.shows("Proved: this is the tree of Av(321)", "(k) → (2)(3)…(k+1)")
        await ui.fill("slash", "involution")
        await ui.press("t")
        ui.shows("No specification:")


@synchronous
async def test_the_tree_shows_its_rule_and_the_labels(path):
    async with tui(path) as ui:
        await ui.fill("5 slash", "Av(1234)")
        ui.shows("proved root: (", "(h,k) →", "by rule (")
        assert ui.screen.count("rule (") > 8
        await ui.fill("slash", "des <= 1")
        ui.shows("No succession rule was found")
        assert "rule (" not in ui.screen


@synchronous
async def test_compare_proves(path):
    async with tui(path) as ui:
        await ui.fill("4 slash", "Av(123)", then="tab")
        await ui.fill("", "Av(231)")
        await ui.fill("s", "")
        ui.shows("Holds for n ≤ 7.")
        await ui.press("p")
        ui.shows("✓ Holds for every n: proved.")
        await ui.fill("slash", "Av(123) & n != 11")
        await ui.press("p")
        ui.shows("✗ Fails at n = 11")


@synchronous
async def test_a_survey(path):
    async with tui(path, (80, 24)) as ui:
        await ui.press("9")
        ui.shows("9 Wilf", "18 symmetry classes fall into 9 groups for n ≤ 8.", "Proved, from n = 0: F = ")
        await ui.fill("slash", "3,3")
        await ui.press("p", "down", "down")
        ui.shows("3 of the groups are proved", "Av(123, 132) 1, 2, 4, 8, 16,", "F = (1 - x)/(1 - 2*x)")
        await ui.press("enter")
        assert (ui.app.view.id, ui.app.view.get_box("cls").value) == ("classes", "Av(123, 132)")
        await ui.fill("9 slash", "[b]x")
        ui.shows("not '[b]x'")


@synchronous
@pytest.mark.parametrize(("keys", "cls"), [("t", "Av(1324)"), ("9", "all")])
async def test_escape_cancels(path, keys, cls):
    async with tui(path) as ui:
        await ui.fill("slash", cls)
        if keys == "9":
            await ui.press("9")
            ui.app.view.get_box("shape").value = "4,4,4"
            keys = "p"
        await ui.send_only(keys)
        await ui.until("esc cancels")
        await ui.press("escape")
        ui.shows("Cancelled.")
        await ui.until(
            lambda: all(job.finished.is_set() for job in ui.app.shared.jobs._unfinished), timeout=20
        )
