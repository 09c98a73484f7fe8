"""Time `maniac decode` under a keyed plan, beside `cat` of the same link files into one file.

python benchmarks/decode_files.py [--megabytes 1000] [--scheme keyed] [--folder DIR]
"""

import argparse
import filecmp
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import maniac_codes as mc

RATES = {"a": 4, "b": 4}
Z = 2


def make_links(folder, scheme, megabytes):
    """Two sources' files, mixed by one relay into as few links as the sink needs."""
    plan = mc.plan(rates=RATES, z=Z, scheme=scheme)
    plan.save(folder / "plan.json", keys=folder / "keys")
    spare = Z if plan.needs_keys else 2 * Z
    sent = []
    for name, rate in RATES.items():
        with (folder / name).open("wb") as file:
            for _ in range(megabytes):
                file.write(os.urandom(10**6 // len(RATES)))
        options = {"out": folder / "sent", "links": rate + spare, "keys": folder / "keys"}
        sent += mc.encode_file(plan, name, folder / name, **options)
    links = mc.recode_files(plan, sent, out=folder / "mixed", links=sum(RATES.values()) + spare)
    shutil.rmtree(folder / "sent")
    return links


def corrupt(path, packet_size):
    """Damage every packet of a link and leave its markers, as a liar would."""
    with path.open("r+b") as file:
        for offset in range(64 + 8, path.stat().st_size - packet_size, 8 + packet_size):
            file.seek(offset)
            file.write(os.urandom(packet_size))


def seconds(command, output):
    with output.open("wb") as stream:
        start = time.perf_counter()
        subprocess.run(command, stdout=stream, check=True)
        elapsed = time.perf_counter() - start
    output.unlink()
    return elapsed


def compare(label, folder, links, repeats):
    decode = [sys.executable, "-m", "maniac_codes", "decode", folder / "plan.json", *links]
    decode += ["--keys", folder / "keys", "--out", folder / "out"]
    copies, decodes = [], []
    for _ in range(repeats):
        copies.append(seconds(["cat", *links], folder / "copy"))
        decodes.append(seconds(decode, folder / "log"))
        assert all(filecmp.cmp(folder / n, folder / "out" / n, shallow=False) for n in RATES)
        shutil.rmtree(folder / "out")
    copy, decoded = statistics.median(copies), statistics.median(decodes)
    print(f"{label:10} cat {copy:.2f} s   decode {decoded:.2f} s   ratio {decoded / copy:.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000, help="of both files together")
    parser.add_argument("--scheme", default="keyed")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", help="needs room for about four times the files")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as name:
        folder = Path(name)
        links = make_links(folder, arguments.scheme, arguments.megabytes)
        compare("no liars", folder, links, arguments.repeats)
        for link in links[:Z]:
            corrupt(link, mc.Plan.load(folder / "plan.json").packet_size)
        compare(f"{Z} liars", folder, links, arguments.repeats)


if __name__ == "__main__":
    main()
