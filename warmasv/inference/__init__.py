"""Monte Carlo tests and order selection."""
