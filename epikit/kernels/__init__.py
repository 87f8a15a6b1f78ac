"""The numba kernels: arrays in, arrays out, and no checks. Private to the models."""

# Raise this whenever a seed would give different runs; sweep stores record it.
STREAM_VERSION = 1
