"""Estimated rates of growth against known ones, with no guessing."""

from statistics import median

from harness import report
from known_rates import HELD_OUT, TUNING, Known

from permdb.inference.formulas import Terms
from permdb.inference.rate_estimates import estimate_rates

SIZE = 20


def measured(known, n, method="auto"):
    """Whether the interval holds the rate, and its width. No estimate counts as a miss."""
    best = next(iter(estimate_rates(Terms(known.terms(n, method)))), None)
    holds = bool(best) and best.low <= known.rate <= best.high
    print(
        f"  {known!s:30}{known.rate:9.5f}  {best or 'none'!s:50}{'' if holds else 'OUTSIDE '}{known.source}"
    )
    return holds, float(best.high - best.low) if best else float("inf")


def run(_):
    held = 0
    for name, half in (("tuned on", TUNING), ("held out", HELD_OUT)):
        holds, widths = zip(*(measured(known, SIZE) for known in half), strict=True)
        widths = sorted(100 * width / known.rate for width, known in zip(widths, half, strict=True))
        held += sum(holds)
        report(f"{name}: intervals that hold the rate, of {len(half)}", sum(holds), "")
        report(f"{name}: median width", median(widths), "%")
        report(f"{name}: width that three in four are within", widths[3 * len(half) // 4], "%")
    report(
        f"intervals from {SIZE} terms that hold the rate",
        100 * held / len(TUNING + HELD_OUT),
        "%",
        at_least=90,
    )
    for known, under in (
        (Known("Av(1324)", 11.60, "Conway and Guttmann, an estimate"), 0.6),
        (next(known for known in TUNING if known.cls == "Av(12453)"), None),
    ):
        holds, width = measured(known, 24, "slots")
        report(f"{known} from 24 terms: intervals that hold the rate", holds, "", at_least=1)
        report("its width", width, "", under=under)
