"""Comparing models, testing them on a hold-out, and fitting many series."""
