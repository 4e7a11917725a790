"""From answers to an estimate of the mean opinion."""
