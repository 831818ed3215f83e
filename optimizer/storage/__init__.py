"""A plain Optuna study in SQLite, with compact tables of our own beside Optuna's."""
