"""How kernels are run: as Python, compiled, or from the disk cache."""
