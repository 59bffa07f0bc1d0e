"""One module for each analysis that a study can hold."""
