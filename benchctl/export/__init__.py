"""A run's data in other tools' formats."""
