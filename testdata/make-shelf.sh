#!/usr/bin/env bash
# Remakes testdata/shelf. Needs xorriso, Hercules (hetinit, hetupd), GNU tar, xz and Python 3.
set -euo pipefail
cd "$(dirname "$0")"
shelf=$PWD/shelf
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export TZ=UTC SOURCE_DATE_EPOCH=946684800
umask 022
rm -rf "$shelf"
mkdir "$shelf"

# A disc with Rock Ridge and Joliet, by xorriso.
mkdir -p "$work/reports/1999/Quarterly reports" "$work/reports/drafts"
echo 'Reports of the harbour office, 1999.' >"$work/reports/README.txt"
for quarter in 1 2 3 4; do
    seq -f "Quarter $quarter, day %g: calm" 90 >"$work/reports/1999/Quarterly reports/q$quarter.txt"
done
echo 'Marées de février' >"$work/reports/1999/marées.txt"
ln -s '1999/Quarterly reports/q4.txt' "$work/reports/latest"
find "$work/reports" -exec touch -h -d '1999-12-31 12:00:00' {} +
xorriso -report_about WARNING -as mkisofs -r -J -V HARBOUR_1999 -no-pad -o "$work/reports.iso" "$work/reports"
xz -c "$work/reports.iso" >"$shelf/reports.iso.xz"

# An archive in a file, by GNU tar.
mkdir -p "$work/home/bin"
printf '#!/bin/sh\necho high water\n' >"$work/home/bin/tide"
chmod 755 "$work/home/bin/tide"
echo 'Oil the lock gates.' >"$work/home/notes.txt"
ln "$work/home/notes.txt" "$work/home/todo.txt"
pack() { tar --sort=name --owner=keeper:100 --group=staff:10 --mtime='1994-05-06 07:08:09' -C "$work" "$@"; }
pack --format=pax --pax-option=delete=atime,delete=ctime -cf - home | gzip -n >"$shelf/home.tar.gz"

# Tapes. Hercules initialises and compresses them, but has no tool that adds a data set.
pack --format=ustar -cf "$work/home.tar" home
python3 make-tapes.py "$work/home.tar" "$shelf/payroll.aws" "$work/backup.aws" "$shelf/tides.tap"
hetupd -z "$work/backup.aws" "$shelf/backup.het" >/dev/null
hetinit -d "$shelf/scratch.aws" SCR001 HARBOUR >/dev/null
