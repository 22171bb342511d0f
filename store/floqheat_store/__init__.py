"""The tables and every query: jobs, chunk leases, cached points and tokens."""
