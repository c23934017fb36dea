"""The paper's Algorithm 2, which finds a signal's edges. Start at `binary_search.py`."""
