import os

# Each core has a test's process already, and NumPy's spare threads spin while they wait for work.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
