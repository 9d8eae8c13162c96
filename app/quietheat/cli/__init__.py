"""The command line: each public module here is one command."""
