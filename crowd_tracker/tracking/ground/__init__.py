"""A map of the ground: how many people were seen in each cell, how they moved, when and how well.

Densities, counts, levels and dense spots are read from it, whatever the crowds do.
"""
