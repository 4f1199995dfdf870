"""Campaigns: the file, the runner and its workers, the store, and the statistics."""
