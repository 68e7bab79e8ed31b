"""What every other app stands on: settings, the parties, money, dates and reading tables."""
