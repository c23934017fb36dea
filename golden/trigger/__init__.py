"""The trigger and its ring of samples. docs/trigger.md explains them."""
