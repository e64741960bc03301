"""Reading a vendor's file: from bytes to rows, to a table, to dates and numbers, to returns."""
