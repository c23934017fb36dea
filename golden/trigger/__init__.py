"""The trigger and its ring of samples. docs/reference/trigger.md explains them."""
