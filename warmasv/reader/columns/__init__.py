"""This stage chooses and reads a series, with its open, high, low, volume and measure."""
