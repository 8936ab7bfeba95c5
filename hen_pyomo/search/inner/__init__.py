"""The inner level of a two-level search: the best duties and splits for a given structure."""
