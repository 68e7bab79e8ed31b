"""`[[rental]]`: what a line pays for its days."""
