"""Metrics, experiments, benchmarks and reports."""
