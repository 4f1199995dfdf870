"""Internal groundwork that every layer may use: errors, limits, options and randomness."""
