"""A plain Optuna study in SQLite or PostgreSQL, with compact tables of our own beside Optuna's."""
