"""The public functions: one for each question that a user can put to a network or a model."""
