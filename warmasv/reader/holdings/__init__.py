"""This reads a broker's or a fund's list of holdings, from the rows that `container` gives."""
