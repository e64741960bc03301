"""This package holds compiled building blocks that know nothing of volatility models."""
