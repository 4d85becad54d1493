"""The statistics. Nothing here touches a file, a clock, the network or a database."""
