"""The counting methods. `permdb.counting.method` says what one is, and `planner` lists them."""
