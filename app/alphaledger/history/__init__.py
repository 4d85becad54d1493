"""Reading, replaying and writing files of past tests."""
