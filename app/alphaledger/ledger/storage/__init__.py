"""The database: connections, schema, migrations, and the stored form of rows and events."""
