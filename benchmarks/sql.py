"""Start-up, the views and verify, on a size-10 database."""

from harness import command, report, timed

import permdb

QUERIES = [
    *(f"from {view}" for view in ("theorem_1_2", "theorem_1_3", "theorem_1_4", "conjecture_1_5")),
    "from distributions where class = 'sorted_ss'",
    "from distributions where class = 'all'",
    "from equidistribution where class_a = 'sorted_ss' and class_b = 'sorted_srs'",
    "from equidistribution where class_a = 'all' and class_b = 'av_1234'",
]


def run(folder):
    ten = folder / "ten.duckdb"
    permdb.build(ten, 10, progress=False)
    report("permdb --help", min(command("--help")[0] for _ in range(3)), "s", under=0.3)
    for query in QUERIES:
        seconds, _ = timed(lambda query=query: permdb.sql(query, db=ten), 3)
        report(query.removeprefix("from ").replace("class_", "").replace("where ", ""), seconds, "s", under=1)
    slow, fast = (
        timed(lambda test=test: permdb.sql(f"select count(*) from perms where n = 9 and {test}", db=ten), 3)
        for test in ("not perm_contains(perm, [1, 3, 2, 5, 4])", "in_class(perm, 'Av(13254)')")
    )
    assert slow[1].equals(fast[1])
    report("in_class(perm, 'Av(13254)') at size 9", fast[0], "s")
    report("perm_contains / in_class", slow[0] / fast[0], "times", at_least=10)
    report("verify, every claim to 10", command("verify", "--db", ten)[0], "s", under=60)
    report(
        "count Av(13254), a pattern that is not stored",
        command("count", "Av(13254)", "--db", ten)[0],
        "s",
        under=3,
    )
