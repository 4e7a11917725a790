"""The covariance given the observed nodes, and the node that would tell most next."""
