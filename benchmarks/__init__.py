"""The comparisons behind each published figure. Every figure is a ratio within one run."""
