"""Internal groundwork that every layer may use: errors, kernels, vectors, files."""
