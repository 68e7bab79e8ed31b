"""The files that an invoice is issued as."""
