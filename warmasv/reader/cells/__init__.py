"""These modules interpret the text of a cell: a number, a date, a time or a heading."""
