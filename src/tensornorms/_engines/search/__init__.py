"""Running the cell search: on one thread, on several, or on a Dask cluster."""
