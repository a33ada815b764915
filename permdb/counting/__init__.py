"""Counting and listing the members of a class.

A `Job` (in `tallies`) says what to count. The `planner` asks the methods in `methods/` to prepare it, and
chooses among their plans; `method` says what a method and a plan are. The `runner` runs the plans under the
limits, or through `timed_run` for as long as a budget allows. `members`, `examples` and `sampling` ask the
planner for members instead of counts. `cache` and `cache_writer` read and write kept results.
"""
