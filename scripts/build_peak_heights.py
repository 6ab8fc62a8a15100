"""Rebuild the null peak heights that `method="wavelet-tsallis"` ships. Takes a few minutes."""

import json

from fastcpd.wavelet._calibration import HURSTS, TABLE_PATH, simulate_heights
from fastcpd.wavelet._transform import Transform

RUNS = 50_000

if __name__ == "__main__":
    entries = []
    for window in (2**level for level in range(4, 13)):
        transform = Transform(window, "haar", 2.0, 5.0)
        rows = [simulate_heights(transform, hurst, RUNS, seed=0).round(3) for hurst in HURSTS]
        lines = ",\n".join(f"  {json.dumps(row.tolist())}" for row in rows)
        entries.append(f'"{window}": [\n{lines}\n]')
    TABLE_PATH.write_text("{\n" + ",\n".join(entries) + "\n}\n")
