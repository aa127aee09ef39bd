"""`popsweep explore`: a local page that runs a model as its controls move."""
