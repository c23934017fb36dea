"""What the user asks for: the options, and what they mean for the core and for the events."""
