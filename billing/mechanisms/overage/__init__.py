"""`[[overage]]`: booked capacity beyond what lines include."""
