"""What a campaign returns: points, thresholds, tables and figures."""
