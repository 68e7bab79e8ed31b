"""Changing the facts behind bills, and recording who did."""
