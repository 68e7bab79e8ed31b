"""What operators owe: payments, statements, disputes and late interest."""
