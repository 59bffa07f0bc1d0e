"""Tables in, immutable results out."""
