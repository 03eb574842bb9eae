"""What is served over HTTP: SRU, health, metrics and the console."""
