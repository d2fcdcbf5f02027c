"""Run the engine's chunks on a Dask cluster."""
