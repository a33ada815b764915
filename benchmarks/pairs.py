"""Formulas for the Wilf classes of two patterns of size 4, in a minute each."""

import logging

from harness import report, timed

import permdb


def run(_):
    logging.disable()
    database, found = permdb.Database(), 0
    classes = database.wilf("4,4", 9).unique("group", keep="first", maintain_order=True)["basis"]
    for cls in classes:
        seconds, rows = timed(lambda cls=cls: database.formula(cls, seconds=58))
        guesses = rows.filter(rows["kind"] != "growth")
        found += not guesses.is_empty()
        kinds = f"{', '.join(guesses['kind'])}, to {guesses['checked_to'][0]}" if guesses.height else "none"
        report(f"{cls}: {kinds}", seconds, "s")
    report(f"with a formula, of {len(classes)}", found, "classes")
