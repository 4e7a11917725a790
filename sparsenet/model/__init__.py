"""The opinion model on a network: who is stubborn, how noisy the rest are, and what is to be estimated."""
