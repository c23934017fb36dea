"""The trigger: `match` tells which records fire it, and `ring` keeps the samples around one."""
