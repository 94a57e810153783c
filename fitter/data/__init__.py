"""Files and JSON to one tidy table, with the guesses made."""
