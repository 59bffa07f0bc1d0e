"""The answers of the opening page, in words that need no training in statistics."""
