"""What staff put on a bill: manual charges, and late interest."""
