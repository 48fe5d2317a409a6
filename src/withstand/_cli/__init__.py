"""The command line: arguments in, text out, a file for each command."""
