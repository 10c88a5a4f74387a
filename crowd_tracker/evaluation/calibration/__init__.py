"""Measure a detector against a few labelled frames, and choose the parameters that fit it."""
