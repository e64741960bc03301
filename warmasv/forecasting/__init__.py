"""Forecasts: the predictive distribution, the models that give one, and the walk through time."""
