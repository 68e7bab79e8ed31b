"""What every other app stands on: settings, the parties, money, dates and reading tables."""

from wholesale.running.old_names import serve_old_names

serve_old_names()
