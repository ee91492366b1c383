"""One short module a command: read, call stats, write."""
