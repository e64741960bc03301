"""This stage unpacks and decodes a file of any format into rows of text."""
