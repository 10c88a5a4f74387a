# How far a figure can be trusted.

uint8 GOOD=0      # nothing is known to be wrong
uint8 DOUBTFUL=1  # the detector is seen to work badly, so there may be more people than reported
uint8 STALE=2     # the figure is held from an earlier time

uint8 state       # [GOOD, DOUBTFUL or STALE]
string reason     # what is wrong, for a person to read; empty when good
string cure       # what to do about it
