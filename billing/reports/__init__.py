"""Reads that change nothing: the dashboard, exports, quotes, what-ifs and `verify`."""
