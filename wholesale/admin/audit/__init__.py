"""Who changed what, when and why: every history, read as one log."""
