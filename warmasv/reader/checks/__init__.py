"""This stage tells prices from returns, and warns of likely errors in the data."""
