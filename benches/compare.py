#!/usr/bin/env python3
"""Times Unspool beside the tools that it replaces, on inputs that this makes.

Needs GNU time, xorriso, bsdtar, 7z, Hercules and bagit.py, all of which .ci/run installs.
"""

import argparse
import os
import random
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MIB = 1 << 20
BAG = "bagit.py --quiet --sha256 --processes 2 out && bagit.py --quiet --validate --processes 2 out"


def shell(command):
    subprocess.run(command, shell=True, check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def make_folder(sizes, alphabet=256):
    """Seeded noise, a thousand files to a folder. A smaller alphabet makes it compressible."""
    noise, table = random.Random(1), bytes(byte % alphabet for byte in range(256))
    for number, size in enumerate(sizes):
        path = Path(f"in/d{number // 1000}/f{number}.dat")
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            for start in range(0, size, 16 * MIB):
                file.write(noise.randbytes(min(16 * MIB, size - start)).translate(table))


def make_input(name, scale):
    sizes = random.Random(2)
    disc = f"xorriso -as mkisofs -R -J -o {name} in"
    tape = f"unspool write in --format ibm-sl --record-format FB --record-length 64 --block-size 32704 --to {name}"
    files, alphabet, command = {
        "large.iso": ([16 * MIB * scale] * 32, 256, disc),
        "small.iso": ([sizes.randrange(1, 8000) for _ in range(20_000 * scale)], 256, disc),
        "tape.aws": ([512 * MIB * scale], 256, tape),
        "tape.het": ([512 * MIB * scale], 16, tape),
        # A CD's addresses end at 1.4 GB.
        "raw.bin": ([12_800_000 * min(scale, 3)] * 32, 256, "unspool write in --format iso9660 --to raw.cue"),
    }[name]
    make_folder(files, alphabet)
    shell(f"{command} && rm -r in")


def bagged(source, unpack):
    return f"mkdir -p out/files out/image && {unpack} && cp {source} out/image && {BAG}"


def hetget(source):
    return f"hetget {source} out/files/data 1"


# For each input: Unspool's command, the peer's name and command, and how many times as fast Unspool is to be.
CASES = {
    "large.iso": [
        ("migrate", "bsdtar, cp, bagit.py", bagged("large.iso", "bsdtar -xf large.iso -C out/files"), 2),
        ("extract", "7-Zip", "7z x -oout large.iso", 1),
    ],
    "small.iso": [
        ("migrate", "bsdtar, cp, bagit.py", bagged("small.iso", "bsdtar -xf small.iso -C out/files"), 4),
        ("extract", "7-Zip", "7z x -oout small.iso", 1),
    ],
    "tape.aws": [
        ("migrate", "hetget, cp, bagit.py", bagged("tape.aws", hetget("tape.aws")), 2),
        ("extract", "hetget", f"mkdir -p out/files && {hetget('tape.aws')}", 1),
    ],
    "tape.het": [("extract", "hetget", f"mkdir -p out/files && {hetget('tape.het')}", 1)],
    "raw.bin": [("check", "cat", "cat raw.bin", 1 / 3)],
}


def measure(command):
    """Seconds, and peak memory in MB."""
    shell("rm -rf out catalog.sqlite && sync -f .")
    start = time.perf_counter()
    subprocess.run(["time", "-f", "%M", "-o", "peak", "sh", "-c", command], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    return time.perf_counter() - start, int(Path("peak").read_text()) * 1024 / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="*", default=list(CASES), metavar="INPUT", help=", ".join(CASES))
    parser.add_argument("--folder", default="/dev/shm", help="where to work [%(default)s]")
    parser.add_argument("--runs", type=int, default=5, help="how many runs each median is of [%(default)s]")
    parser.add_argument("--scale", type=int, default=1, help="so many times the size, or the small files")
    parser.add_argument("--sync", action="store_true", help="have migrate's peers sync their output, as it does")
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    parser.add_argument("--program", type=Path, help="the program to time [built from this checkout]")
    args = parser.parse_args()
    if not args.program:
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    program = (args.program or ROOT / "target/release/unspool").resolve()
    os.environ["PATH"] = f"{program.parent}:{os.environ['PATH']}:{ROOT}/target/python/bin"
    os.environ["UNSPOOL_CATALOG"] = "catalog.sqlite"

    print(f"{'WORK':20}{'SECONDS':>8}{'PEAK MB':>9}  {'PEER':22}{'SECONDS':>8}{'TIMES AS FAST':>15}{'GOAL':>6}")
    for source in args.inputs:
        folder = tempfile.mkdtemp(dir=args.folder)
        try:
            os.chdir(folder)
            make_input(source, args.scale)
            for work, name, peer, goal in CASES[source]:
                commands = [f"unspool {work} {source}" + (" --to out" if work != "check" else "")]
                commands += [] if args.alone else [peer + (" && sync -f ." if args.sync and work == "migrate" else "")]
                runs = [[measure(command) for command in commands] for _ in range(args.runs)]
                seconds = [statistics.median(run[side][0] for run in runs) for side in range(len(commands))]
                line = f"{work + ' ' + source:20}{seconds[0]:8.3f}{max(run[0][1] for run in runs):9.0f}"
                print(line if args.alone else f"{line}  {name:22}{seconds[1]:8.3f}{seconds[1] / seconds[0]:15.2f}{goal:6.2f}", flush=True)
        finally:
            shutil.rmtree(folder)


if __name__ == "__main__":
    main()
