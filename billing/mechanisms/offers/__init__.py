"""Promotions that last for some months of a line: discounts, and clawbacks that slide."""
