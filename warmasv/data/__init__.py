"""This package checks what comes in from the user, and saves results to files."""
