"""The posterior. The lattice integrates the states out, so it needs no Markov chain."""
