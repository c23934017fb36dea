"""The streaming search, from whitened bins to records. Start at `paths.py`."""
