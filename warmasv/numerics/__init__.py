"""Compiled building blocks that know nothing of volatility models."""
