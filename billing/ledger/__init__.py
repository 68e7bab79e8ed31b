"""What has been billed, and what has changed since."""
