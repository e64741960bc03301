"""Filters, smoothers and forecasts at given parameters."""
