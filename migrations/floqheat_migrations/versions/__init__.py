"""One module a migration, numbered with four digits. A released one is never edited."""
