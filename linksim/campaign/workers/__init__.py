"""Who runs the frames: this process, local ones, or a Dask cluster."""
