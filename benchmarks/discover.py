"""Discovery, beside Permuta in the same process at n = 8."""

from itertools import combinations
from unittest.mock import patch

import permuta_columns
from harness import command, report, timed
from permuta import Av, MeshPatt
from permuta.bisc import bisc
from permuta.permutils.statistics import PermutationStatistic

import permdb
from permdb.maths.maps.operators import TWO_PASS_WORDS
from permdb.maths.notation import parse_pattern


def permuta_class(*patterns):
    converted = [permuta_columns.convert_pattern(parse_pattern(text)) for text in patterns]
    # Av cannot sort a basis that mixes vincular patterns with others, so they become plain meshes.
    return Av.from_iterable(
        [MeshPatt(p.pattern, p.shading) if isinstance(p, MeshPatt) else p for p in converted]
    )


def against_permuta():
    db, shared = permdb.Database(), permuta_columns.STATISTICS | permuta_columns.ON_DEMAND
    ours, found = timed(lambda: db.discover("Id(SS)", "Id(SrS)", 8, stats=list(shared)), 3)
    a, b = permuta_class("2341", "3[5]241"), permuta_class("1342", "31-4-2")
    with patch.object(PermutationStatistic, "_STATISTICS", list(shared.items())):
        theirs, pairs = timed(lambda: list(PermutationStatistic.jointly_equally_distributed(a, b, 8, 2)))
    assert set(pairs) == {pair for names in found["statistics"] for pair in combinations(names, 2)}
    report(f"discover Id(SS) Id(SrS) on {len(shared)} statistics, all maximal sets", ours, "s")
    report("Permuta's jointly_equally_distributed, pairs only", theirs, "s")
    report("Permuta / discover", theirs / ours, "times", at_least=50)

    members = [p for n in range(9) for p in a.of_length(n)]
    ours, _ = timed(lambda: db.basis("Id(SS)", 8), 3)
    theirs, _ = timed(lambda: bisc(members, 4, 8))
    report("basis Id(SS), with finding the members and checking size 9", ours, "s")
    report("Permuta's bisc, given the members", theirs, "s")
    report("Permuta / basis", theirs / ours, "times", at_least=50)


def run(folder):
    against_permuta()
    permdb.build(ten := folder / "ten.duckdb", 10, progress=False)

    def slowest(commands):
        return max(command(*arguments, "--db", ten)[0] for arguments in commands)

    pairs = [("Id(SS)", "Id(SrS)"), ("Id(SiS)", "baxter")]
    report(
        "discover -n 9, the slower of the paper's pairs",
        slowest(["discover", *p, "-n", 9] for p in pairs),
        "s",
        under=5,
    )
    report(
        "basis, the slowest of Id(SB) and the two-pass classes",
        slowest(["basis", f"Id({w})"] for w in ("SB", *TWO_PASS_WORDS)),
        "s",
        under=5,
    )
    shapes = [("4", 8), ("5", 9), ("4,4", 9)]
    report(
        "wilf, the slowest of 4, 5 and 4,4", slowest(["wilf", s, "-n", n] for s, n in shapes), "s", under=10
    )
    surveys = [
        (["-n", 7], 46, 15),
        (["-n", 7, "--occurrences"], 105, 15),
        (["-n", 10, "--within", "Av(321)"], 72, None),
    ]
    for options, groups, target in surveys:
        seconds, _, printed = command("wilf", 2, "--mesh", *options, "-f", "csv", cwd=folder)
        assert printed.splitlines()[-1].startswith(f"{groups},")
        report(f"wilf 2 --mesh {' '.join(map(str, options))}", seconds, "s", under=target)
