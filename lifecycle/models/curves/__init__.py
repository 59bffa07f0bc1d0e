"""Stock-recruit curves for one stock."""
