"""Promotions' rebates and clawbacks."""
