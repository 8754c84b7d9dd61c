"""The time of `instar book`."""

import subprocess
import sys
import time
from tempfile import TemporaryDirectory


def report():
    script = "import sys; from instar_press.cli import main; sys.exit(main())"
    with TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [sys.executable, "-c", script, "book", "--out", folder]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        print(f"instar book: {time.perf_counter() - began:.0f} s")
