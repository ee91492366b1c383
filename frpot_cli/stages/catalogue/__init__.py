"""The steps that `simulate` and `merge` are made of."""
