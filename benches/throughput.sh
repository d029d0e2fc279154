#!/usr/bin/env bash
# The figures in docs/limits.md: seconds and peak memory for 600 MiB of noise. Needs GNU time.
set -euo pipefail
cd "$(dirname "$0")/.."
cargo build --release --quiet
unspool=$PWD/target/release/unspool
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export UNSPOOL_CATALOG=$work/catalog.sqlite

mkdir in
for number in $(seq 60); do head -c 10M /dev/urandom >"in/$number"; done
while read -ra arguments; do
    command time --format "%e s, %M KiB: ${arguments[*]}" --output figures "$unspool" "${arguments[@]}" >/dev/null 2>&1
    cat figures
done <<'END'
write in --format ibm-sl --to tape.aws
write in --format iso9660 --to plain.iso
write in --format iso9660 --to raw.cue
ls --hash tape.aws
ls --hash plain.iso
ls --hash raw.cue
check raw.cue
repair raw.cue --to mended.cue
migrate plain.iso --to archive
END
