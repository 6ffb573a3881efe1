"""Running the cell search: on one thread, on several, or on a Dask cluster.

Until `verify` has checked it, a bound from a search rests on `job`, on the kernels or their NumPy
form in `reference`, and on the bookkeeping of open cells in `search` and `spans`.
"""
