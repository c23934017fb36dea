"""The gigabit Ethernet link.

RGMII ─► stack ─► gate ─┬─► sample queue ─► feeder ─► the core's input
                        └─► requests ─► sender ─► stack ─► RGMII
"""
