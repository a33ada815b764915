"""Compiling kernels with Numba, and caching the machine code on disk.

A *kernel* is a set of inner loops that are compiled together. `compiler.py` compiles, loads and checks one,
`fingerprints.py` computes the key under which it is cached, and `kernel_cache.py` reads and writes the files.
"""
