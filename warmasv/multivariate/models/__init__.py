"""The forecasters of a book of many assets, a file for each."""
