"""What the two transfer engines, states and slots, share. Both count without listing the members.

`inclusion_exclusion` writes a class as a signed sum of pattern classes with conditions, its *summands*.
`stat_counters` writes statistics in terms of the counters of `steps`, and `linear_statistics` finds those
that are sums of them. `pattern_suffixes` and `window_patterns` describe occurrences in progress.

An `oriented_counter` is one engine working on the image of one summand under one symmetry. A `size_ramp` runs
these at rising sizes to find the best symmetry and its cost, and `plan` puts the summands together. An engine
reports its work to a `meter`, and `work_meter` turns that into modelled seconds.
"""
