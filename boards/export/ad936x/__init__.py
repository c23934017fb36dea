"""The core inside Analog Devices' reference design for an AD936x on a Zynq.

See docs/reference/ad936x.md.
"""
