"""Running an installation: its processes, settings, logs, mail and backups."""
