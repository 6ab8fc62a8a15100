"""The public kernels as a library for C: the same machine code, with no Python beside it."""
