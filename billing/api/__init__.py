"""The API: read input, call one action or query, present the result."""
