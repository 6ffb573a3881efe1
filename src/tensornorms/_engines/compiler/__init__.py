"""Getting Numba's kernels compiled into the cache and loaded, while no run waits for that."""
