"""From samplers to files: the run, checkpoints, saved generators, Dask and `Generator`."""
