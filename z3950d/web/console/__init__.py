"""The administrator's pages. They change nothing, run no script and load nothing from another host."""
