"""Where a crowd's edges are. There are two ways to tell, and each is an ``EdgeSource``.

``followed`` takes the outermost of the people who are followed from frame to frame. ``likelihood``
is the paper's way, and serves every other crowd. ``placing`` asks both, and tells the filter.
"""
