"""This package reads a vendor's file as returns, prices, histories, a panel or regressors.

The entry points are the modules of those names, and `holdings`. A file passes through the stages
`container`, `table`, `dates`, `columns` and `checks`. No stage imports from a later one.
"""
