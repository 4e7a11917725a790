"""Many selections from one plan, on one machine or a cluster, with no lost work."""
