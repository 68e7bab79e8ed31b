"""`[[discount]]`: a percentage off usage or rentals."""
