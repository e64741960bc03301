"""The SV(p) model itself: parameters, error laws, AR algebra and simulation."""
