"""`[[instalments]]`: committed homes, paid for once in yearly shares."""
