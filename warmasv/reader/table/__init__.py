"""This stage finds the table among the rows, with the headings of its columns."""
