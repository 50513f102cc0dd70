"""The compiled engine. All that knows about Numba lives here.

A protocol's source is translated (`program`, `statements`, `expressions`, `calls`) into plain
functions over columns of numbers, one column for each field. Numba compiles those together with
a small runtime (`rounds`, `view`, `sequences`, `arithmetic`, `machine`), and `kernels` caches the
result. `engine` owns the memory and drives the kernel.
"""
