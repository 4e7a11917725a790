"""Files, archives, graph objects and the dataset catalogue, turned into a network.

A file goes through one pipeline: unpack, decode, recognise, parse, build.
"""
