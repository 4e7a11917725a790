"""What every layer may use: types, checks, files, text, progress, resources and workers."""
