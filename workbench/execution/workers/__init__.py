"""Where replications run: this process, worker processes, an executor or Dask."""
