"""Open a source, and cut it into blocks of samples that fit the core."""
