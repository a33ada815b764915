-- Bouvel and Guibert (arXiv 1210.5967), evaluated on the stored rows size by size.
-- A column of perms shadows an alias, and users add columns: read an alias only in an outer query.

CREATE OR REPLACE VIEW theorem_1_2 AS
SELECT *, i AND ii AND iii AND iv AS holds FROM (SELECT
    n,
    bool_and(sorted_ss = sorted_sicrs AND sorted_ss = (av_2341 AND av_3b5241)) AS i,
    bool_and(sorted_scs = sorted_sirs AND sorted_scs = av_231) AS ii,
    bool_and(
        sorted_srs = sorted_sics
        AND sorted_srs = (av_1342 AND av_31_4_2)
        AND sorted_srs = (av_1342 AND av_3b5142)
    ) AS iii,
    bool_and(sorted_sis = sorted_srcs AND sorted_sis = (av_3412 AND av_3_4_21)) AS iv
FROM perms GROUP BY n) ORDER BY n;
COMMENT ON VIEW theorem_1_2 IS 'Theorem 1.2, parts i to iv: the patterns that describe each two-pass class.';

CREATE OR REPLACE VIEW theorem_1_3 AS
SELECT n, sum(ss)::BIGINT AS count_ss, sum(srs)::BIGINT AS count_srs, bool_and(ss = srs) AS holds
FROM (
    SELECT n, count(*) FILTER (sorted_ss) AS ss, count(*) FILTER (sorted_srs) AS srs
    FROM perms WHERE sorted_ss OR sorted_srs
    GROUP BY n, des, maj, rmax, lmax, valley, peak, ddes, dasc, zeil, indmax, rir, rdr, lir, ldr, slmax
)
GROUP BY n ORDER BY n;
COMMENT ON VIEW theorem_1_3 IS 'Theorem 1.3: fifteen statistics are jointly equidistributed on Id(SS) and Id(SrS).';

CREATE OR REPLACE VIEW theorem_1_4 AS
SELECT n, count_sis, baxter_number, count_sis = baxter_number AS holds
FROM (SELECT n, count(*) FILTER (sorted_sis) AS count_sis FROM perms GROUP BY n)
JOIN (
    SELECT n, (
        2 * sum(permdb_binomial(n + 1, k - 1) * permdb_binomial(n + 1, k) * permdb_binomial(n + 1, k + 1)) // (n * (n + 1) * (n + 1))
    )::BIGINT AS baxter_number
    FROM (SELECT n, unnest(range(1, n + 1)) AS k FROM (SELECT unnest(sizes) AS n FROM meta))
    GROUP BY n
) USING (n)
ORDER BY n;
COMMENT ON VIEW theorem_1_4 IS 'Theorem 1.4: Id(SiS) is counted by the Baxter numbers.';

CREATE OR REPLACE VIEW conjecture_1_5 AS
SELECT n, sum(sis)::BIGINT AS count_sis, sum(bax)::BIGINT AS count_baxter, bool_and(sis = bax) AS holds
FROM (
    SELECT n, count(*) FILTER (sorted_sis) AS sis, count(*) FILTER (baxter) AS bax
    FROM perms WHERE sorted_sis OR baxter
    GROUP BY n, des, lmax, comp
)
GROUP BY n ORDER BY n;
COMMENT ON VIEW conjecture_1_5 IS 'Conjecture 1.5: (des, lmax, comp) is jointly equidistributed on Id(SiS) and the Baxter permutations.';

CREATE OR REPLACE VIEW proposition_3_1 AS
SELECT n, bool_and(ss = 0 AND srs = 0) AS holds
FROM (
    -- Each image must cancel exactly one sorted permutation.
    SELECT n, sum(ss) AS ss, sum(srs) AS srs
    FROM (
        SELECT n, list_transform(list_grade_up(perm, 'ASC'), lambda _v: n + 1 - _v)::UTINYINT[] AS perm,
            (av_3214 AND av_b24135)::INTEGER AS ss, (av_3241 AND av_b24153)::INTEGER AS srs
        FROM perms WHERE (av_3214 AND av_b24135) OR (av_3241 AND av_b24153)
        UNION ALL
        SELECT n, perm::UTINYINT[], -sorted_ss::INTEGER, -sorted_srs::INTEGER
        FROM perms WHERE sorted_ss OR sorted_srs
    )
    GROUP BY n, perm
)
GROUP BY n ORDER BY n;
COMMENT ON VIEW proposition_3_1 IS 'Proposition 3.1: c∘i carries Av(3214, [2]4135) onto Id(SS) and Av(3241, [2]4153) onto Id(SrS).';

CREATE OR REPLACE VIEW claims AS
SELECT claim, statement, n, holds
FROM (
    SELECT 'knuth' AS claim, n,
        bool_and(sorted_s = av_231) AND count(*) FILTER (sorted_s) = permdb_binomial(2 * n, n) // (n + 1) AS holds
    FROM perms GROUP BY n
    UNION ALL SELECT 'tack', n, bool_and(sorted_t = av_132) FROM perms GROUP BY n
    UNION ALL SELECT 'thm1.2.i', n, i FROM theorem_1_2
    UNION ALL SELECT 'thm1.2.ii', n, ii FROM theorem_1_2
    UNION ALL SELECT 'thm1.2.iii', n, iii FROM theorem_1_2
    UNION ALL SELECT 'thm1.2.iv', n, iv FROM theorem_1_2
    UNION ALL SELECT 'west', n, count(*) FILTER (sorted_ss) = 2 * permdb_binomial(3 * n, n) // ((n + 1) * (2 * n + 1))
        FROM perms GROUP BY n
    UNION ALL SELECT 'thm1.3', n, holds FROM theorem_1_3
    UNION ALL SELECT 'thm1.4', n, holds FROM theorem_1_4
    UNION ALL SELECT 'conj1.5', n, holds FROM conjecture_1_5
    UNION ALL SELECT 'prop3.1', n, holds FROM proposition_3_1
)
JOIN (VALUES $statements) AS s(position, claim, statement) USING (claim)
ORDER BY position, n;
COMMENT ON VIEW claims IS 'Each claim of the paper at each stored size. A finite check, not a proof.';
