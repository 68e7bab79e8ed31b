"""The demonstration: one story for each price book, and the tools that they share."""
