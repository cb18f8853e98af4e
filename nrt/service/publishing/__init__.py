"""Which files replace which, the atomic step, and pruning."""
