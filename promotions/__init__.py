"""Offers: who earns, how much and when."""
