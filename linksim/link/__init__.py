"""A link: its blocks put together, and the chain that frames pass through in batches.

Read `passage.py` first, and then `transmitter.py`, `air.py` and `receiver.py`.
"""
