"""The paper's experiments, behind ``crowd-tracker reproduce``."""
