"""Heat lost through a boiler's casing."""
