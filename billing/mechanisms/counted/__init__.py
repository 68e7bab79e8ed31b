"""`[[head_count]]`, `[[session_charge]]` and `[[request]]`: one measure times a price."""
