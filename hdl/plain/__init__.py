"""The `plain` profile, the paper's detector. Start at `data_path.py`."""
