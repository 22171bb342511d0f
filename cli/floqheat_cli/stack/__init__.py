"""The embedded stack: a broker, an API and a worker on one data folder, and their supervisor."""
