"""Estimate a recording's noise floor, and find its steady signals. See docs/how/noise-floor.md."""
