#!/usr/bin/env bash
# Remakes testdata/dumps: one tree as dump, and as GNU tar, stored it. Needs dump, mke2fs and xz.
#
# It must run as root, for a loop device. Given a plain file, dump would read the disk that holds it.
set -euo pipefail
cd "$(dirname "$0")"
dumps=$PWD/dumps
work=$(mktemp -d)
cd "$work"

mkdir -p tree/d/e
for block in {1..700}; do printf '%1024s' "$block"; done >tree/d/big
echo odd >tree/odd
: >tree/empty
ln tree/odd tree/d/same
ln -s ../odd tree/d/link
ln -s "$(printf 'n%.0s' {1..200})" tree/far
echo x | dd of=tree/sparse bs=1M seek=2 status=none
chmod 700 tree/d/e
find tree -exec touch -h -d '1999-01-02 03:04:05 UTC' {} +
mke2fs -q -t ext2 -d tree disk 16M

device=$(losetup --find --show --read-only disk)
trap 'losetup --detach "$device"; rm -rf "$work"' EXIT
mkdir out
tar -C tree --sort=name -cf out/tree.tar .
dump() { unshare --uts sh -c 'hostname harbour; dump "$@"' sh "$@"; }
dump -0 -L HOME -f out/whole "$device"
dump -0 -M -B 300 -f out/volume "$device"
dump -0 -z -f out/compressed "$device"
xz out/*
rm -rf "$dumps"
mv out "$dumps"
