"""This package samples the posterior with no Markov chain, as the lattice integrates w out."""
