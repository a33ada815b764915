"""What this process may use of the machine, which in a batch job or a container is only a part of it.

`resources` gives the memory and the cores. It learns of a job's limits from `cgroups`, which finds its files
through `mounts`. `address_space` deals with `ulimit -v` and `ulimit -d`.
"""
