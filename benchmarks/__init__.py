"""Speed, memory and fault runs. `make bench` and `make faults` run them."""
