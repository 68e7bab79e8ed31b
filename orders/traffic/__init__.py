"""Traffic samples: reading them, packing them, and reading them back."""
