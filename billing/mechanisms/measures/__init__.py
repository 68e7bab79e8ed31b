"""`[[measure]]`: lines, orders, spend or readings over a period, against a limit, and priced."""
