"""One demonstration a module. Each raises LabError if what it is to show does not happen."""
