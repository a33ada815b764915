"""Slow, literal definitions on tuples. They share no code with permdb."""

import math
import operator
import re
from collections import Counter
from functools import cache, lru_cache
from itertools import combinations, combinations_with_replacement, groupby, pairwise, permutations, takewhile

from permdb.maths.expressions import nodes as x

INFINITY = math.inf


@cache
def perms(n):
    return list(permutations(range(1, n + 1)))


def word(p):
    return ("" if len(p) < 10 else " ").join(map(str, p))


def flatten(values):
    ordered = sorted(values)
    return tuple([ordered.index(v) + 1 for v in values])


def _split(w):
    at = w.index(max(w))
    return w[:at], (w[at],), w[at + 1 :]


@lru_cache(100_000)
def stack(w):
    if not w:
        return ()
    left, top, right = _split(w)
    return stack(left) + stack(right) + top


def tack(w):
    if not w:
        return ()
    left, top, right = _split(w)
    return tack(right) + tack(left) + top


def bubble(w):
    if not w:
        return ()
    left, top, right = _split(w)
    return bubble(left) + right + top


def pop(w):
    out, held = [], []
    for v in w:
        if held and v > held[-1]:
            out, held = out + held[::-1], []
        held.append(v)
    return tuple(out + held[::-1])


def inverse(p):
    return tuple(p.index(v) + 1 for v in range(1, len(p) + 1))


def queue(w):
    out, held = [], []
    for v in w:
        if not held or held[-1] < v:
            held.append(v)
        else:
            out, held = [*out, *(u for u in held if u < v), v], [u for u in held if u > v]
    return tuple(out + held)


def restricted_stack(w, *patterns):
    out, held = [], []  # from the top
    for v in w:
        while any(occurrences(pattern, flatten([v, *held])) for pattern in patterns):
            out.append(held.pop(0))
        held.insert(0, v)
    return tuple(out + held)


def foata(p):
    done = [p[0]]
    for v in p[1:]:
        parts = [[]]
        for u in done:
            parts[-1].append(u)
            if (u < v) == (done[-1] < v):
                parts.append([])
        done = [u for part in parts for u in part[-1:] + part[:-1]] + [v]
    return tuple(done)


def fundamental(p):
    out = []
    for cycle in sorted(cycles(p), key=max):
        out.append(max(cycle))
        for _ in range(len(cycle) - 1):
            out.append(p[out[-1] - 1])
    return tuple(out)


def simion_schmidt(p):
    out = []
    for i, v in enumerate(p):
        low = min(p[: i + 1])
        out.append(v if v == low else min(u for u in p if u > low and u not in out))
    return tuple(out)


def power(p, k):
    out = tuple(sorted(p))
    for _ in range(abs(k)):
        out = tuple((p if k > 0 else inverse(p))[v - 1] for v in out)
    return out


def lehmer_rotate(p):
    left = sorted(p)
    return tuple(left.pop((sum(u < v for u in p[i:]) + 1) % (len(p) - i)) for i, v in enumerate(p))


def runsort(p):
    cuts = [0, *descents(p), len(p)]
    return sum(sorted(p[a:b] for a, b in pairwise(cuts)), ())


MAPS = {
    "runsort": runsort,
    "restricted_stack": restricted_stack,
    "foata": foata,
    "fundamental": fundamental,
    "simion_schmidt": simion_schmidt,
    "rotate": lambda p: p[1:] + p[:1],
    "lehmer_rotate": lehmer_rotate,
    "power": power,
}
OPERATORS = {
    "Q": queue,
    "S": stack,
    "T": tack,
    "B": bubble,
    "P": pop,
    "r": lambda p: p[::-1],
    "c": lambda p: tuple(len(p) + 1 - v for v in p),
    "i": inverse,
}


def apply(letters, p):
    for letter in reversed(letters):
        p = OPERATORS[letter](tuple(p)) if isinstance(letter, str) else MAPS[letter.name](p, *letter.argument)
    return p


@cache
def fertilities(letters, n):
    return Counter(apply(letters, p) for p in perms(n))


@cache
def image(letters, cls, n):
    return {apply(letters, p) for p in members(cls, n)}


def orbit(letters, p):
    seen = []
    while p not in seen:
        seen, p = [*seen, p], apply(letters, p)
    return len(seen) - seen.index(p)


def _exchanges(p):
    """Each way to exchange two blocks, with what lay between them."""
    blocks = combinations(range(len(p) + 1), 2)
    for (a, b), (c, d) in combinations(blocks, 2):
        if b <= c:
            q = list(p)
            q[c:d] = p[a:b]
            q[a:b] = p[c:d]
            yield tuple(q), p[b:c]


MOVES = {
    "reversal": lambda p: (p[:a] + p[a:b][::-1] + p[b:] for a, b in combinations(range(len(p) + 1), 2)),
    "prefix_reversal": lambda p: (p[:b][::-1] + p[b:] for b in range(len(p) + 1)),
    "prefix_swap": lambda p: (tuple({p[0]: v, v: p[0]}.get(u, u) for u in p) for v in p),
    "block_move": lambda p: (q for q, between in _exchanges(p) if not between),
    "block_swap": lambda p: (q for q, _ in _exchanges(p)),
}


@cache
def distances(moves, n):
    """A permutation is within k + 1 moves of being sorted if a move takes it within k."""
    found, k, after = {perms(n)[0]: 0}, 1, {p: set(moves(p)) for p in perms(n)}
    while new := [p for p in perms(n) if p not in found and any(q in found for q in after[p])]:
        found, k = found | dict.fromkeys(new, k), k + 1
    return found


def is_sorted(p):
    return list(p) == sorted(p)


def passes(step, p):
    return 0 if is_sorted(p) else 1 + passes(step, step(p))


def descents(p):
    return [i for i in range(1, len(p)) if p[i - 1] > p[i]]


def triples(p):
    return list(zip(p, p[1:], p[2:], strict=False))


def run(p, relation):
    return 1 + len(list(takewhile(lambda pair: relation(*pair), pairwise(p))))


def longest_run(p, relation):
    return 1 + max(
        (len(list(g)) for up, g in groupby(relation(a, b) for a, b in pairwise(p)) if up), default=0
    )


def records(p, best, from_left):
    return [v for i, v in enumerate(p) if v == best(p[: i + 1] if from_left else p[i:])]


def cycles(p):
    found = set()
    for start in p:
        cycle, v = {start}, p[start - 1]
        while v != start:
            cycle.add(v)
            v = p[v - 1]
        found.add(frozenset(cycle))
    return found


def lis(p):
    ending = []
    for v in p:
        ending.append(1 + max((k for k, w in zip(ending, p, strict=False) if w < v), default=0))
    return max(ending)


def arcs(p):
    return [(p.index(i) + 1, i, p[i - 1]) for i in p]


def bounce(p):
    b, total = 0, 0
    while b < len(p):
        b = max(p.index(v) + 1 for v in range(1, b + 2))
        total += len(p) - b
    return total


def holeyness(p):
    def intervals(s):
        return sum(v + 1 not in s for v in s)

    subsets = (s for k in range(len(p) + 1) for s in combinations(range(len(p)), k))
    return max(intervals({p[i] for i in s}) - intervals(s) for s in subsets)


def doubles(p, rising):
    if rising:
        return {b for a, b, c in triples((0, *p, INFINITY)) if a < b < c}
    return {b for a, b, c in triples((INFINITY, *p, 0)) if a > b > c}


def inversions(w):
    return sum(a > b for a, b in combinations(w, 2))


def denert(p):
    above = [i for i, v in enumerate(p, 1) if v > i]
    others = [v for i, v in enumerate(p, 1) if i not in above]
    return sum(above) + inversions([p[i - 1] for i in above]) + inversions(others)


@cache
def mobius(p):
    below = {q for k in range(1, len(p)) for q in _by_shape(p, k)}
    return -sum(map(mobius, below)) if below else 1


def shape(p):
    rows = []
    for v in p:
        for row in rows:
            if v > row[-1]:
                row.append(v)
                break
            at = next(k for k, u in enumerate(row) if u > v)
            row[at], v = v, row[at]
        else:
            rows.append([v])
    return list(map(len, rows))


def in_grid(matrix, p):
    def lines(count):
        return ((0, *cuts, len(p)) for cuts in combinations_with_replacement(range(len(p) + 1), count - 1))

    def fits(sign, cell):
        return cell == sorted(cell, reverse=sign < 0) if sign else not cell

    return any(
        all(
            fits(sign, [v for v in p[left:right] if low < v <= high])
            for row, (low, high) in zip(matrix[::-1], pairwise(ys), strict=True)
            for sign, (left, right) in zip(row, pairwise(xs), strict=True)
        )
        for xs in lines(len(matrix[0]))
        for ys in lines(len(matrix))
    )


STATISTICS = {
    "des_set": descents,
    "exc_set": lambda p: [i for i, v in enumerate(p, 1) if v > i],
    "peak_set": lambda p: [i for i, (a, b, c) in enumerate(triples(p), 2) if a < b > c],
    "pinnacle_set": lambda p: sorted(b for a, b, c in triples(p) if a < b > c),
    "lmax_set": lambda p: sorted(records(p, max, True)),
    "lmin_set": lambda p: sorted(records(p, min, True)),
    "rmax_set": lambda p: sorted(records(p, max, False)),
    "rmin_set": lambda p: sorted(records(p, min, False)),
    "cycle_type": lambda p: sorted(map(len, cycles(p)), reverse=True),
    "shape": shape,
    "den": denert,
    "patterns": lambda p: sum(len(_by_shape(tuple(p), k + 1)) for k in range(len(p))),
    "mobius": lambda p: mobius(tuple(p)),
    "des": lambda p: len(descents(p)),
    "ascents": lambda p: sum(a < b for a, b in pairwise(p)),
    "maj": lambda p: sum(descents(p)),
    "comaj": lambda p: sum(len(p) - i for i in descents(p)),
    "peak": lambda p: sum(a < b > c for a, b, c in triples(p)),
    "pinnacles": lambda p: len({b for a, b, c in triples(p) if a < b > c}),
    "valley": lambda p: sum(a > b < c for a, b, c in triples(p)),
    "ddes": lambda p: sum(a > b > c for a, b, c in triples(p)),
    "dasc": lambda p: sum(a < b < c for a, b, c in triples(p)),
    "lir": lambda p: run(p, operator.lt),
    "ldr": lambda p: run(p, operator.gt),
    "rir": lambda p: run(p[::-1], operator.gt),
    "rdr": lambda p: run(p[::-1], operator.lt),
    "max_asc_run": lambda p: longest_run(p, operator.lt),
    "max_desc_run": lambda p: longest_run(p, operator.gt),
    "asc0": lambda p: sum(b == a + 1 for a, b in pairwise(p)),
    "des0": lambda p: sum(b == a - 1 for a, b in pairwise(p)),
    "lmax": lambda p: len(records(p, max, True)),
    "lmin": lambda p: len(records(p, min, True)),
    "rmax": lambda p: len(records(p, max, False)),
    "rmin": lambda p: len(records(p, min, False)),
    "comp": lambda p: 1 + sum(max(p[:k]) < min(p[k:]) for k in range(1, len(p))),
    "scomp": lambda p: 1 + sum(min(p[:k]) > max(p[k:]) for k in range(1, len(p))),
    "slmax": lambda p: max(k for k in range(1, len(p) + 1) if p[0] >= max(p[:k])),
    "zeil": lambda p: run([p.index(v) for v in range(len(p), 0, -1)], operator.lt),
    "sfp": lambda p: sum(max(p[: i + 1]) == v == min(p[i:]) for i, v in enumerate(p)),
    "ep": lambda p: max(k for k in range(len(p) + 1) if all(v > k for v in p[:k])),
    "bounce": bounce,
    "foremaxima": lambda p: len(doubles(p, True) & set(records(p, max, True))),
    "afterminima": lambda p: len(doubles(p, True) & set(records(p, min, False))),
    "aftermaxima": lambda p: len(doubles(p, False) & set(records(p, max, False))),
    "foreminima": lambda p: len(doubles(p, False) & set(records(p, min, True))),
    "inv": inversions,
    "noninv": lambda p: sum(a < b for a, b in combinations(p, 2)),
    "lis": lis,
    "lds": lambda p: lis([-v for v in p]),
    "head": lambda p: p[0],
    "last": lambda p: p[-1],
    "indmax": lambda p: p.index(len(p)) + 1,
    "exc": lambda p: sum(v > i for i, v in enumerate(p, 1)),
    "fp": lambda p: sum(v == i for i, v in enumerate(p, 1)),
    "depth": lambda p: sum(abs(v - i) for i, v in enumerate(p, 1)) // 2,
    "max_exc": lambda p: max(v - i for i, v in enumerate(p, 1)),
    "max_drop": lambda p: max(i - v for i, v in enumerate(p, 1)),
    "dim": lambda p: max((i for i, v in enumerate(p, 1) if v != i), default=0),
    "prime_sums": lambda p: sum(all((i + v) % d for d in range(2, i + v)) for i, v in enumerate(p, 1)),
    "holeyness": holeyness,
    "cyc": lambda p: len(cycles(p)),
    "ord": lambda p: math.lcm(*map(len, cycles(p))),
    "cpeak": lambda p: sum(a < b > c for a, b, c in arcs(p)),
    "cvalley": lambda p: sum(a > b < c for a, b, c in arcs(p)),
    "double_exc": lambda p: sum(a < b < c for a, b, c in arcs(p)),
    "double_drops": lambda p: sum(a > b > c for a, b, c in arcs(p)),
    "stack_passes": lambda p: passes(stack, p),
    "pop_passes": lambda p: passes(pop, p),
}


@cache
def _by_shape(p, k):
    found = {}
    for at in combinations(range(len(p)), k):
        found.setdefault(flatten([p[i] for i in at]), []).append(at)
    return found


def occurrences(pattern, p):
    """The positions of each occurrence, from the definition of its kind of pattern."""
    p, letters = tuple(p), pattern.letters
    whole = _by_shape(p, len(letters)).get(letters, [])
    if pattern.barred:
        kept = [j for j in range(len(letters)) if j not in pattern.barred]
        extended = {tuple(at[j] for j in kept) for at in whole}
        return [
            at
            for at in _by_shape(p, len(kept)).get(flatten([letters[j] for j in kept]), [])
            if at not in extended
        ]

    def cells(at):
        return {(sum(i < j for i in at), sum(p[i] < v for i in at)) for j, v in enumerate(p) if j not in at}

    return [
        at
        for at in whole
        if all(at[g] == at[g - 1] + 1 for g in pattern.adjacent)
        and not (pattern.shaded and pattern.shaded & cells(at))
    ]


def is_simple(p):
    factors = (p[i:j] for i in range(len(p)) for j in range(i + 2, len(p) + 1) if j - i < len(p))
    return not any(max(f) - min(f) == len(f) - 1 for f in factors)


# The steps of each machine, from an end of one row to an end of another. Row 0 is the input, 3 the output.
MACHINES = {
    "deque": [((0, 0), (1, 0)), ((0, 0), (1, -1)), ((1, 0), (3, -1)), ((1, -1), (3, -1))],
    "parallel_stacks": [((0, 0), (1, 0)), ((0, 0), (2, 0)), ((1, 0), (3, -1)), ((2, 0), (3, -1))],
    "series_stacks": [((0, 0), (1, 0)), ((1, 0), (2, 0)), ((2, 0), (3, -1))],
}


def some_run_sorts(machine, p):
    """Try every run, for as long as its output is right."""
    waiting, seen = [(tuple(p), (), (), ())], set()
    while waiting:
        state = waiting.pop()
        if state in seen or state[3] != tuple(range(1, len(state[3]) + 1)):
            continue
        if len(state[3]) == len(p):
            return True
        seen.add(state)
        for (source, end), (target, to) in MACHINES[machine]:
            if state[source]:
                rows = list(map(list, state))
                rows[target].insert(len(p) if to else 0, rows[source].pop(end))
                waiting.append(tuple(map(tuple, rows)))
    return False


RELATIONS = {"=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}


def evaluate(e, p):
    """A class or statistic of permdb's syntax on one permutation."""
    match e:
        case x.NamedExpression():
            return evaluate(e.body, p)
        case x.BuiltInClass():
            return is_simple(p) if e.name == "simple" else some_run_sorts(e.name, p)
        case x.BuiltInStat():
            return STATISTICS[e.name](p)
        case x.Size():
            return len(p)
        case x.Constant():
            return e.value
        case x.CollectionConstant():
            return [int(item) for item in re.findall("[0-9]+", str(e))]
        case x.Call():
            return {"abs": abs, "min": min, "max": max}[e.name](*(evaluate(each, p) for each in e.arguments))
        case x.Fertility():
            return fertilities(e.word, len(p))[p]
        case x.Orbit():
            return orbit(e.word, p)
        case x.Distance():
            return distances(MOVES[e.moves], len(p))[p]
        case x.FixedBy():
            return apply(e.word, p) == p
        case x.Preimage():
            return evaluate(e.source, apply(e.word, p))
        case x.MapImage():
            return p in image(e.word, e.source, len(p))
        case x.Grid():
            return in_grid(e.matrix, p)
        case x.Occurrences():
            return len(occurrences(e.pattern, p))
        case x.StatOfImage():
            return evaluate(e.stat, apply(e.word, p))
        case x.Remainder():
            return evaluate(e.stat, p) % e.modulus
        case x.Product():
            return (operator.mul if e.sign == "*" else operator.floordiv)(
                evaluate(e.left, p), evaluate(e.right, p)
            )
        case x.Sum():
            return evaluate(e.first, p) + sum(int(f"{sign}1") * evaluate(term, p) for sign, term in e.terms)
        case x.Everything():
            return True
        case x.Avoid():
            return not any(occurrences(pattern, p) for pattern in e.patterns)
        case x.SortedBy():
            return is_sorted(apply(e.word, p))
        case x.SymmetryImage():
            near = {apply(w, p) for w in ("", "r", "c", "rc", "i", "ir", "ic", "irc")}
            return any(apply(e.word, q) == p and evaluate(e.source, q) for q in near)
        case x.Condition():
            return getattr(operator, RELATIONS[e.relation])(evaluate(e.left, p), evaluate(e.right, p))
        case x.Not():
            return not evaluate(e.source, p)
        case x.And():
            return all(evaluate(member, p) for member in e.members)
        case x.Or():
            return any(evaluate(member, p) for member in e.members)
    raise AssertionError(e)


@lru_cache(100)
def members(cls, n):
    return [p for p in perms(n) if evaluate(cls, p)]


def delete(p, side):
    at = {"rightmost": len(p) - 1, "leftmost": 0, "largest": p.index(len(p)), "smallest": p.index(1)}[side]
    return flatten(p[:at] + p[at + 1 :])
