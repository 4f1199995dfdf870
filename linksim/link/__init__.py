"""A link: its blocks put together, and the chain that a frame passes through."""
