"""The blocks that join records over time, and pack the core's words."""
