"""Speed, memory and accuracy, each as a ratio or a rate within one run."""

import os

# As the command line does. On matrices this small, further threads only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
