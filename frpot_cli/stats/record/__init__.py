"""The tail of every cell, from the whole record."""
