"""Measure the live graph."""
