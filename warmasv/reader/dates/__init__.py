"""This stage finds the columns of a table that hold dates, and parses them."""
