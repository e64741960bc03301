"""This package maximizes a likelihood by IF2 from many starts, for `search` and `profile`."""
