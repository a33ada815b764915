-- Counts are stored as digits, and shown as BIGNUM, so that they are exact at any size.

CREATE TABLE IF NOT EXISTS permdb_kept (
    family VARCHAR, class VARCHAR, statistics VARCHAR[], n BIGINT, total VARCHAR, method VARCHAR
);
COMMENT ON TABLE permdb_kept IS 'A row for each kept size of a count (no statistics) or a distribution. Symmetric classes share a family.';

CREATE TABLE IF NOT EXISTS permdb_kept_values (
    class VARCHAR, statistics VARCHAR[], n BIGINT, value BIGINT[], count VARCHAR
);
COMMENT ON TABLE permdb_kept_values IS 'The rows of the distributions that permdb_kept lists.';

CREATE OR REPLACE VIEW $kept_counts AS
SELECT class, n, total::BIGNUM AS count, method FROM permdb_kept WHERE len(statistics) = 0 ORDER BY class, n;
COMMENT ON VIEW $kept_counts IS 'The counts that --keep stored, exact at any size.';
COMMENT ON COLUMN $kept_counts.class IS 'Its definition, without names.';
COMMENT ON COLUMN $kept_counts.n IS 'The size.';
COMMENT ON COLUMN $kept_counts.count IS 'The number of permutations.';
COMMENT ON COLUMN $kept_counts.method IS 'How it was counted, with any theorem that was relied on.';

CREATE OR REPLACE VIEW $kept_distributions AS
SELECT class, array_to_string(statistics, ', ') AS statistics, n, value, count::BIGNUM AS count
FROM permdb_kept_values ORDER BY 1, 2, 3, 4;
COMMENT ON VIEW $kept_distributions IS 'The distributions that --keep stored, exact at any size.';
COMMENT ON COLUMN $kept_distributions.class IS 'Its definition, without names.';
COMMENT ON COLUMN $kept_distributions.statistics IS 'Their definitions, such as des, maj.';
COMMENT ON COLUMN $kept_distributions.n IS 'The size.';
COMMENT ON COLUMN $kept_distributions.value IS 'A list, with the value of each statistic.';
COMMENT ON COLUMN $kept_distributions.count IS 'The number of permutations.';
