"""`[[area_floor]]` and `[[cohort_rental]]`: the homes that an operator committed to take."""
