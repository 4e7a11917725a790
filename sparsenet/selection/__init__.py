"""The methods that choose nodes. They see an engine only through `Posterior`."""
