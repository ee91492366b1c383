"""Catalogues in the forms that other programs read."""
