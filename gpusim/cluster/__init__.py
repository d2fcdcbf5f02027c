"""Run the engine's units on a Dask cluster."""
