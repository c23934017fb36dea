"""Run a backend over the input, and join its records into events."""
