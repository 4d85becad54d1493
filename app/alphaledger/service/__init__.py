"""What the API, the dashboard and the commands all do, so that none borrows from another."""
