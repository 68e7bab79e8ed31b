"""`[[one_off]]`: what an order pays."""
