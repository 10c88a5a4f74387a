"""Who belongs together, and each crowd's life from its birth to its death.

People belong together when short steps lead from one to the other (``links``), for as long as one
rectangle fits them (``cuts``). A group that holds a crowd's people is that crowd (``matching``).
Births, splits, merges and deaths are all what comes of asking this again and again.
"""
