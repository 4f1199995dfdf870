"""Where results that can be computed again are kept between runs."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """`LINKSIM_CACHE_DIR`, or the user's cache folder. It may not exist or be writable."""
    return Path(os.environ.get("LINKSIM_CACHE_DIR") or platformdirs.user_cache_dir("linksim"))
