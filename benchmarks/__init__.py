"""Speed and memory, as ratios measured in one run: `python -m benchmarks [NAME...]`."""

import os

from semcli.cli import THREAD_SETTINGS

os.environ.update(dict.fromkeys(THREAD_SETTINGS, "1"))  # before numpy loads
