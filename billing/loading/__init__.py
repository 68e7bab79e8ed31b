"""Loading price books and files, for the command and the admin alike."""
