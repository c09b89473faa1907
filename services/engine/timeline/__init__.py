"""A household compiled to per-year arrays."""
