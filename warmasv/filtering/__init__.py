"""This package filters and smooths the log-variance at given parameters."""
