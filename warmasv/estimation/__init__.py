"""This package holds the estimators, and the fit that they all return."""
