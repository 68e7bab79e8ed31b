"""What the admin, the portal and the API share."""
