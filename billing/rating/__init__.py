"""Reads the facts and the ledger, and finds what a bill should carry. It writes nothing."""
