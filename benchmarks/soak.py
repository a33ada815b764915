"""100 kills at random moments, over every writing command. It takes minutes, so it runs only when named."""

import os
import random
import shutil
import subprocess
import sys
import time

from harness import report

import permdb

KILLS = 100
SIZE = 8
PERMDB = [sys.executable, "-m", "permdb"]
FUNCTION = (
    "import permdb; permdb.connect(read_only=False).add_stat('gap', lambda p: p[0] - p[-1], replace=True)"
)
COMMANDS = {
    "build": [*PERMDB, "build", str(SIZE + 1)],
    "add class": [*PERMDB, "add", "class", "new", "Av(13254)"],
    "add class --from": [*PERMDB, "add", "class", "listed", "--from", "members.txt"],
    "add stat --replace": [*PERMDB, "add", "stat", "spare", "occ(2-31)", "--replace"],
    "add_stat of a function": [sys.executable, "-c", FUNCTION],
    "drop a column": [*PERMDB, "drop", "spare"],
    "drop a table": [*PERMDB, "drop", "thin"],
    "grow": [*PERMDB, "grow", "baxter", "--table", "thin", "-n", "9", "--replace"],
    "bijections": [*PERMDB, "bijections"],
    "check --repair": [*PERMDB, "check", "--repair", "--prune"],
}


def make(folder, sharded):
    folder.mkdir()
    options = {"shards": folder / "shards", "shard_from": SIZE - 1} if sharded else {}
    permdb.build(folder / "perms.duckdb", SIZE, progress=False, **options)
    with permdb.connect(folder / "perms.duckdb", read_only=False) as db:
        db.add_stat("gap", permdb.blockwise(lambda p: p[0] - p[-1]))
        db.add_stat("spare", "des.i")
        db.grow("Av(132, 321)", "thin", 12)
        db.sql("create table mine as select range as k from range(1000)")
        (folder / "members.txt").write_text("\n".join(db.list("baxter", 7)["word"]))


def damage(folder):
    """Give a repair something to do that spares the function's values."""
    for shard in folder.glob("shards/*.parquet"):
        data = bytearray(shard.read_bytes())
        data[40] ^= 1
        shard.write_bytes(data)
    with permdb.connect(folder / "perms.duckdb", read_only=False) as db:
        db.sql("update permdb_rows set des = 0")


def is_whole(folder):
    """Whether `check` passes, the user's data is there, and the next change leaves no stray shard."""
    with permdb.connect(folder / "perms.duckdb") as db:
        query = (
            f"select bool_and(gap is not distinct from head - last), count(*) from perms where n <= {SIZE}"
        )
        whole = db.check()["ok"].all() and db.sql(query).row(0) == (True, 46233)
        whole &= db.sql("select count(*), sum(k) from mine").row(0) == (1000, 499500)
    with permdb.connect(folder / "perms.duckdb", read_only=False) as db:
        db.grow("all", "later", 1)
        listed = set(db.sql("select file from permdb_shards")["file"])
    return whole and listed == {file.name for file in folder.glob("shards/*") if file.is_file()}


def attempt(template, folder, name, delay):
    """Run a command on a fresh copy. Returns its seconds, or None if it was killed at the delay."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(template, folder)
    if name == "check --repair":
        damage(folder)
    options = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    started = time.perf_counter()
    try:
        subprocess.run(COMMANDS[name], timeout=delay, check=True, **options)
    except subprocess.TimeoutExpired:
        if name == "check --repair":  # what was damaged before the kill still has to be repaired
            subprocess.run(COMMANDS[name], check=True, **options)
        return None
    return time.perf_counter() - started


def run(folder):
    os.environ.pop("PERMDB_DB", None)
    chance, work, broken = random.Random(0), folder / "soak", 0
    for sharded in (False, True):
        make(template := folder / f"template{sharded}", sharded)
        for name in COMMANDS:
            seconds, kills = attempt(template, work, name, None), 0
            while kills < KILLS // (2 * len(COMMANDS)):
                delay = chance.uniform(0.35, 1) * seconds  # the first third is start-up
                kills += attempt(template, work, name, delay) is None
                if not is_whole(work):
                    broken += 1
                    print(f"  broken: {name}, {'with' if sharded else 'without'} shards, after {delay:.2f} s")
    report(f"kills after which something was lost or left over, of {KILLS}", broken, "", under=1)
