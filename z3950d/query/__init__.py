"""Query languages, and their translation into the neutral query tree."""
