"""These tests hold today's code to earlier releases.

Each release made everything in the folder that is named for its commit: the surveys with
`store.py`, and the other files with its own commands. None of it is ever edited or made again.
Today's code may add to what is there.
"""
