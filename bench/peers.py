"""Times one Python peer on one task, which bench/peers.R has written into a folder.

Usage: peers.py PEER FOLDER. Tries each way in which the peer can do the task. For each it writes
the answer to `answer-<n>.bin`, and prints the peer's version, the best time in seconds, the cores
that were busy and the page faults of a run. R's matrices arrive transposed, which costs neither
side anything.
"""

import importlib.metadata
import resource
import sys
import time
from pathlib import Path

import numpy as np

import peer_ensembles
import peer_errors
import peer_files
import peer_job
import peer_points
import peer_sal
import peer_smoothing
import peer_spectrum
import peer_statistics
import peer_sweeps
from peer_work import Array, Work

DISTRIBUTIONS = {"opencv": "opencv-python-headless", "decoder": "eccodes", "sparse": "scipy"}


def read(folder: Path, name: str) -> Array:
    shape = np.fromfile(folder / f"{name}.dim", dtype=np.int32)
    return np.fromfile(folder / f"{name}.bin").reshape(shape[::-1])


def measure(work: Work) -> tuple[float, float, float]:
    """The time is found as by best_time() in bench/timing.R."""
    times: list[float] = []
    before = resource.getrusage(resource.RUSAGE_SELF)
    while len(times) < 200 and (sum(times) < 0.5 or len(times) < 3 and sum(times) < 5):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    after = resource.getrusage(resource.RUSAGE_SELF)
    busy = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return min(times), busy / sum(times), (after.ru_minflt - before.ru_minflt) / len(times)


def ways_to_work(peer: str, folder: Path) -> list[Work]:
    if (folder / "task.txt").exists():
        tasks = peer_ensembles.TASKS | peer_statistics.TASKS | peer_sweeps.TASKS
        tasks |= peer_errors.TASKS | peer_sal.TASKS | peer_spectrum.TASKS
        inputs = {path.stem: read(folder, path.stem) for path in folder.glob("*.dim")}
        return tasks[(folder / "task.txt").read_text().strip()](**inputs)
    if (folder / "kernel.bin").exists():
        return peer_smoothing.ways(peer, read(folder, "field"), read(folder, "kernel"))
    if (folder / "points.txt").exists():
        path = (folder / "points.txt").read_text().strip()
        return peer_points.ways(path, read(folder, "x")[0], read(folder, "y")[0])
    if (folder / "decode.txt").exists():
        return [lambda: peer_files.read_grib((folder / "decode.txt").read_text().strip())]
    sizes = [int(size) for size in read(folder, "sizes")[0]]
    if (folder / "day.txt").exists():
        day = Path((folder / "day.txt").read_text().strip())
        return peer_job.ways(day, read(folder, "thresholds")[0], sizes, read(folder, "regions"))
    if (folder / "pairs.txt").exists():
        pairs = [line.split("\t") for line in (folder / "pairs.txt").read_text().splitlines()]
        return peer_files.ways(peer, pairs, read(folder, "thresholds")[0], sizes)
    fields = read(folder, "observed"), read(folder, "forecast")
    return peer_sweeps.ways(peer, fields, read(folder, "thresholds")[0], sizes)


def main(peer: str, folder: Path) -> None:
    version = importlib.metadata.version(DISTRIBUTIONS.get(peer, peer))
    for number, work in enumerate(ways_to_work(peer, folder), start=1):
        np.ascontiguousarray(work(), dtype=np.float64).tofile(folder / f"answer-{number}.bin")
        print(version, *measure(work))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
