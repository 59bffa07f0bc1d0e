"""Which action is best, and whether that survives other choices."""
