"""Reading streams and tests, for answers, charts and exports. No read takes a lock."""
