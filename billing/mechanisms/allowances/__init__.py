"""`[[allowance]]`: a line's minutes beyond those included."""
