"""`[[minimum_period]]`: what is owed for leaving early."""
