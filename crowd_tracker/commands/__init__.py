"""One module for each command of ``crowd-tracker``."""
