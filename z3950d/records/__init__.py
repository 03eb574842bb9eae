"""Records: the model, readers, character sets, holdings and record syntaxes."""
