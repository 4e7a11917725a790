"""Engines: what is known about the target as nodes are observed, and which node would tell most."""
