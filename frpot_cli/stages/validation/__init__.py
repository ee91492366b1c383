"""The steps that `validate` is made of."""
