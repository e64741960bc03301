"""This package holds the Monte Carlo tests and the selection of the order."""
