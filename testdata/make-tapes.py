"""Writes the shelf's tapes from the published layouts, with no code from Unspool."""

import struct
import sys

MARK = None


def aws(items):
    image, previous = b"", 0
    for item in items:
        data, flags = (b"", 0x40) if item is MARK else (item, 0xA0)
        image += struct.pack("<HHBB", len(data), previous, flags, 0) + data
        previous = len(data)
    return image


def simh(items):
    image = b""
    for item in items:
        word = struct.pack("<I", len(item or b""))
        image += word if item is MARK else word + item + b"\0" * (len(item) % 2) + word
    return image


def labelled(code, volume, system, files):
    """Each file is a name, the body of its second label, and its blocks."""
    label = lambda text: text.ljust(80).encode(code)
    items = [label(volume)]
    for sequence, (name, second, blocks) in enumerate(files, 1):
        first = lambda count: f"{name:17}{volume[4:10]}0001{sequence:04}000100 87032 00000{' ' if code == 'ascii' else 0}{count:06}{system}"
        items += [label("HDR1" + first(0)), label("HDR2" + second), MARK, *blocks, MARK]
        items += [label("EOF1" + first(len(blocks))), label("EOF2" + second), MARK]
    return items + [MARK]


def batches(items, size):
    return [items[at : at + size] for at in range(0, len(items), size)]


def described(data):
    return struct.pack(">HH", len(data) + 4, 0) + data


tar, payroll, backup, tides = sys.argv[1:]

cards = [f"{number:05} PILOT {number:<20}{1200 + number:>8}".ljust(80).encode("cp037") for number in range(1, 26)]
lines = [described(f"WEEK {week}: {'PAID ' * (week % 4 + 1)}".strip().encode("cp037")) for week in range(1, 53)]
data_sets = [
    ("PAYROLL.MASTER", "F008000008030PAYROLL /WRITE       B", [b"".join(batch) for batch in batches(cards, 10)]),
    ("PAYROLL.LOG", "V010000008430PAYROLL /WRITE       B", [described(b"".join(batch)) for batch in batches(lines, 20)]),
]
open(payroll, "wb").write(aws(labelled("cp037", "VOL1PAY001".ljust(41) + "HARBOUR", "IBM OS/VS 370", data_sets)))

open(backup, "wb").write(aws([*batches(open(tar, "rb").read(), 5120), MARK, MARK]))

heights = [f"DAY {day} HEIGHT {day * 37 % 500}".encode() for day in range(1, 61)]
blocks = [b"".join(b"%04d" % (len(line) + 4) + line for line in batch).ljust(512, b"^") for batch in batches(heights, 20)]
volume = "VOL1TIDE87".ljust(37) + "HARBOUR".ljust(42) + "3"
open(tides, "wb").write(simh(labelled("ascii", volume, "", [("TIDES.DAT", "D0051200084".ljust(46) + "00", blocks)])))
