"""Estimators, and the fit that they all return."""
