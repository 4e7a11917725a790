"""Questions about a network or a model, other than whom to ask."""
