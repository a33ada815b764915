"""Size 12 as shards. It takes several minutes and 1.5 GB of disk, so it runs only when named."""

from math import factorial

from harness import command, report, timed

from permdb.loaders.shards import ShardRequest, write_shard
from permdb.maths.claims import CLAIMS
from permdb.maths.ranks import RankRange
from permdb.schema.manifest import ShardFolder


def run(folder):
    twelve = folder / "twelve.duckdb"
    seconds, peak, _ = command("build", 12, "--shards", folder / "shards", "--db", twelve)
    report("build 12 --shards", seconds, "s", under=480)
    report("its peak memory", peak, "MB", under=3000)
    disk = sum(file.stat().st_size for file in (twelve, *(folder / "shards").iterdir()))
    report("the file and the shards", disk / 1e6, "MB", under=4000)
    seconds, peak, _ = command("verify", *(c.name for c in CLAIMS.values() if c.in_sql), "--db", twelve)
    report("verify, the claims that SQL states, to 12", seconds, "s")
    report("its peak memory", peak, "MB")
    report("count baxter", command("count", "baxter", "--db", twelve)[0], "s")
    report("check", command("check", "--db", twelve)[0], "s")
    estimates(folder)


def estimates(folder):
    """Sizes 13 and 14, scaled from the middle of each on one core."""
    for n in (13, 14):
        ranks = RankRange(n, factorial(n) // 2, factorial(n) // 2 + 10_000_000)
        seconds, shard = timed(
            lambda ranks=ranks: write_shard(ShardRequest(ranks), ShardFolder(folder, "."), "estimate", ())
        )
        scale = factorial(n) / len(ranks)
        report(f"size {n}, an estimate from {len(ranks):,} rows", seconds * scale / 3600, "core-h")
        report("its shards, an estimate", shard.path.stat().st_size * scale / 1e9, "GB")
