"""The searches for one channel's design: the paper's algorithms, and the fast solver."""
