"""This package reads a vendor's file as returns, prices, histories or regressors.

The entry points are the modules of those names. A file passes through `container`, `table`,
`dates`, `columns` and `checks`. Each stage imports only from those before it, and from `cells`.
"""
