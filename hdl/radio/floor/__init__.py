"""The noise floor, learned and divided out of each bin. Start at `whiten.py`."""
