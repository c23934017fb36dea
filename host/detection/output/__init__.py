"""The files that a search writes: annotations, the picture and saved bursts."""
