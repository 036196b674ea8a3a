"""The settings: their one definition, study files, and inputs that name a log."""
