"""Our speed beside its targets and peers. `python -m benchmarks.speed` runs it."""
