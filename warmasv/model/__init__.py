"""This package defines the SV(p) model: its parameters, error laws, AR algebra and simulation."""
