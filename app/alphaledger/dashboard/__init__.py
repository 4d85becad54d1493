"""The team dashboard: pages rendered on the server, over the same ledger as the API."""
