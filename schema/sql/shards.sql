-- One size that is kept in Parquet files. The schema is given, so that it does not come from any one file.
CREATE OR REPLACE VIEW permdb_size_$n AS
SELECT $n::BIGINT AS n, *
FROM read_parquet($files, hive_partitioning = false, schema = MAP {
    $schema
});

-- DuckDB names a missing or truncated file. This names one that is not the file in the manifest.
CREATE OR REPLACE VIEW permdb_guard_$n AS
SELECT bool_and(CASE
    WHEN found.num_rows = listed.rows AND seals.value = encode(listed.seal) THEN true
    ELSE error(coalesce(found.file_name, listed.file) || ' is not the shard that the manifest lists; run `permdb check --repair`')
END) AS intact
FROM (VALUES $manifest) AS listed(file, "rows", seal)
LEFT JOIN parquet_file_metadata($files) AS found ON parse_filename(found.file_name) = listed.file
LEFT JOIN parquet_kv_metadata($files) AS seals ON parse_filename(seals.file_name) = listed.file AND seals.key = 'permdb';
