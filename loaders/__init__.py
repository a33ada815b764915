"""Writing permutations into DuckDB tables and Parquet shards, and checking and repairing what was written."""
