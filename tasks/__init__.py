"""The steps of a study: read inputs, map blocks over Dask, keep the store, write results."""
