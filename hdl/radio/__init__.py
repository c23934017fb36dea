"""The `radio` profile, the detector for real receivers. Start at `data_path.py`."""
