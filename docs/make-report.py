#!/usr/bin/env python3
"""Invents a collection and writes its report: make-report.py UNSPOOL FOLDER [MEDIA].

docs/report.png is the top of that page, for 240 media, in headless Chromium.
"""
import os, random, subprocess, sys

unspool, folder = os.path.abspath(sys.argv[1]), sys.argv[2]
shelf = os.path.join(os.path.dirname(os.path.abspath(__file__)), "../testdata/shelf")
count = int(sys.argv[3]) if len(sys.argv) > 3 else 240
os.makedirs(folder)
os.chdir(folder)
os.environ["UNSPOOL_CATALOG"] = "catalog.sqlite"
random.seed(1)


def run(*arguments):
    status = subprocess.run([unspool, *arguments], stdout=subprocess.DEVNULL).returncode
    assert status in (0, 1), arguments


def table(name, headings, rows):
    with open(name, "w") as file:
        print(headings, *(",".join(map(str, row)) for row in rows), sep="\n", file=file)
    return name


kinds = [("CD-R", 1995, 2006)] * 5 + [("DVD-R", 2003, 2012)] * 2 + [("LTO-4", 2008, 2013), ("DDS-3", 1997, 2003), ("9-track", 1980, 1994)]
media = [("CD-0001", "CD-R", 1997, "Cabinet 1")]
for number in range(2, count + 1):
    kind, first, last = random.choice(kinds)
    prefix = {"CD-R": "CD", "DVD-R": "DVD"}.get(kind, "T")
    media.append((f"{prefix}-{number:04}", kind, random.randint(first, last), f"Cabinet {random.randint(1, 9)}"))
run("catalog", "import", table("inventory.csv", "id,type,written,place", media))

discs = [(name, year) for name, kind, year, _ in media[1:] if kind == "CD-R"]
survey = [(name, "2024-05-02", round(random.lognormvariate((2024 - year) / 7, 0.85))) for name, year in discs]
run("health", "import", table("survey.csv", "disc,date,BLER max", survey))
for year, edge in [(2015, 60), (2018, 130), (2021, 210), (2024, 330)]:
    scan = [(second, round(random.uniform(0.5, 1) * (12 + edge * (second / 4200) ** 6))) for second in range(4200)]
    run("health", "import", table("scan.csv", "second,BLER", scan), "--medium", "CD-0001", "--date", f"{year}-06-01")

run("migrate", shelf, "--to", "archive")
run("scan", "archive")
run("report", "--to", "report.html")
