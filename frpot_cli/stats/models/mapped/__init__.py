"""Any event model, with each cell's values mapped onto the tails of the whole record."""
