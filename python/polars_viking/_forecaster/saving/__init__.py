"""The expressions in a state file: which nodes are allowed, their text, and their roles."""
