"""``jusd cache``: show or clear the stored simulations."""

from argparse import Namespace

from jusd.calibration.cache import MAX_BYTES, cache_info, clear_cache


def run(options: Namespace) -> int:
    before = cache_info()
    if before.directory is None:
        print("The cache is turned off by JUSD_CACHE.")
    elif options.action == "clear":
        clear_cache()
        if left := cache_info().files:
            raise OSError(f"could not remove {left} files from {before.directory}; is it writable?")
        print(f"Removed {before.files} file{'s' * (before.files != 1)} from {before.directory}")
    else:
        print(f"folder: {before.directory}")
        print(f"files: {before.files}")
        print(f"size: {before.bytes / 2**20:.1f} MB, of at most {MAX_BYTES / 2**20:.0f} MB")
    return 0
