"""The parts of `tables.validate`: which columns are meant, and whether their names and values can be right."""
