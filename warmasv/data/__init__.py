"""What comes in from the user: series, arguments and files."""
