"""`[[percentile]]`: a month's traffic."""
