"""Series of climate indices, from tables or from gridded fields."""
