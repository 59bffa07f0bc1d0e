"""Study files: their settings, and the stages that turn them into a report."""
