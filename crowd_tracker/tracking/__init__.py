"""The filters, and the finding and keeping of crowds. Needs numpy and scipy alone."""
