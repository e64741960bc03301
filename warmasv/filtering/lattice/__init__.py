"""The exact filter puts w on equally spaced nodes, so that its integrals become sums.

`nodes` chooses the lattice. `step` is one date, with `moves` for its normal kernel and `lags` for
p ≥ 2. `forward` runs the steps, and `backward` runs their derivatives in reverse.
"""
