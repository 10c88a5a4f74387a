"""Scenarios, and the sensors that observe them."""
