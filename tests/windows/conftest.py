"""These tests run under Wine, through `make test-windows`."""

import os
import sys
from pathlib import Path

if sys.platform == "win32" and "ALLOCUS_TEST_PROFILE" in os.environ:
    sys.path.insert(0, str(Path(os.environ["ALLOCUS_TEST_PROFILE"], "python", "plugins")))
    import _winapi

    del _winapi.CopyFile2  # Wine 8 lacks it, and `shutil` then copies in another way.
else:
    collect_ignore_glob = ["*"]
