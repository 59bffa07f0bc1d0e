"""The report's account of the basin model."""
