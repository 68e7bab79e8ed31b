"""Long work, done by a worker while its starter watches a page."""
