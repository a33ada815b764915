-- No macro calls another, so each works under any database name. Those on permutations are in macros.py.

CREATE OR REPLACE MACRO permdb_binomial(n, k) AS
round(coalesce(list_product(range(n - k + 1, n + 1)), 1) / factorial(k::INTEGER))::HUGEINT;
COMMENT ON MACRO permdb_binomial IS 'The binomial coefficient; exact up to 10^12, which covers every size that can be stored.';

-- A NULL condition or statistic is unknown, and so is any answer that depends on it.
CREATE OR REPLACE MACRO distribution(condition, stats, source := 'perms') AS TABLE
FROM query(format($$$$
    SELECT n, {1}, CASE WHEN count(({0})::BOOLEAN) = count(*) THEN count(*) END AS count
    FROM {2} WHERE ({0}) IS NOT false
    GROUP BY ALL ORDER BY ALL
$$$$, CASE WHEN lower(trim(condition)) = 'all' THEN 'true' ELSE condition END, stats, source));
COMMENT ON MACRO TABLE distribution IS 'The joint distribution of statistics where a condition on perms holds: distribution(''sorted_ss'', ''des, maj'').';

CREATE OR REPLACE MACRO compare(a, b, stats := '', source := 'perms') AS TABLE
FROM query(format($$$$
    WITH cells AS (
        SELECT n, row({2}) AS permdb_cell, count(*) FILTER (({0})::BOOLEAN) AS in_a, count(*) FILTER (({1})::BOOLEAN) AS in_b,
            bool_and(({0}) IS NOT NULL) AS a_known, bool_and(({1}) IS NOT NULL) AS b_known,
            NOT regexp_matches(permdb_cell::VARCHAR, '[( ]NULL[,)]') AS tuple_known
        FROM {3} WHERE ({0}) IS NOT false OR ({1}) IS NOT false
        GROUP BY 1, 2
        UNION ALL BY NAME
        SELECT DISTINCT n, 0 AS in_a, 0 AS in_b, true AS a_known, true AS b_known, true AS tuple_known FROM {3}
    )
    SELECT n,
        CASE WHEN bool_and(a_known) THEN sum(in_a)::BIGINT END AS count_a,
        CASE WHEN bool_and(b_known) THEN sum(in_b)::BIGINT END AS count_b,
        CASE WHEN bool_and(a_known AND b_known AND tuple_known) THEN bool_and(in_a = in_b) END AS equal
    FROM cells GROUP BY n ORDER BY n
$$$$,
    CASE WHEN lower(trim(a)) = 'all' THEN 'true' ELSE a END,
    CASE WHEN lower(trim(b)) = 'all' THEN 'true' ELSE b END,
    CASE WHEN trim(stats) = '' THEN 'n' ELSE stats END,
    source
));
COMMENT ON MACRO TABLE compare IS 'Size by size, whether statistics are jointly equidistributed where two conditions hold: compare(''sorted_ss'', ''sorted_srs'', ''des, maj'').';
