"""Statistical ideas that several models share, each written once."""
