"""Many assets: their margins, their correlation, the market factor, and the risk of a book."""
