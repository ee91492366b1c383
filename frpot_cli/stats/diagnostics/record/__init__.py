"""A catalogue against the whole record: levels at every cell, and losses of portfolios."""
