# How old one crowd's figures are, and how far they can be trusted.

uint32 id    # the id of its CrowdState
float64 age  # [s] since its densest spot was last seen
Trust trust
