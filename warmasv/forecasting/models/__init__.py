"""The forecasters, one in each file, and the parts that the GARCH family shares."""
