"""Passage, D and extra mortality from tagged fish."""
