"""From names to blocks: the kinds, loading a user's code, and guarding the calls into it."""
