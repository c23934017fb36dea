"""Compare the hardware's records with those of the model and of other software."""
