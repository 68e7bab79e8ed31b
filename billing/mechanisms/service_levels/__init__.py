"""`[[late_order]]` and `[[late_repair]]`: what the provider pays for being late."""
