"""A reader for each format of a detector's output. All fill one ``collector.Collector``."""
