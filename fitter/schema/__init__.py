"""The typed requests and results that Python, the command line and HTTP share."""
