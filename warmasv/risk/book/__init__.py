"""The risk of a book: its positions, their joint model, what drives the risk, and the report."""
