#!/usr/bin/env bash
# Remakes testdata/discs. Needs genisoimage, xorriso, hfsutils, udftools, chdman, xz and Python 3.
set -euo pipefail
cd "$(dirname "$0")"
discs=$PWD/discs
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export TZ=UTC HOME=$work
rm -rf "$discs"
mkdir "$discs"
cd "$work"

mkdir -p in/charts
echo 'High water at noon.' >in/tides.txt
seq 1000 >in/charts/depths.txt
# A MacBinary file, which has both forks, a type and a creator.
python3 - <<'END'
import binascii, struct
data, fork = b"the data fork\n", b"the resource fork\n"
header = bytearray(128)
header[1:7] = b"\x05Chart"
header[65:73] = b"PICTttxt"
header[83:91] = struct.pack(">II", len(data), len(fork))
header[122:124] = b"\x81\x81"
header[124:126] = struct.pack(">H", binascii.crc_hqx(bytes(header[:124]), 0))
open("chart.bin", "wb").write(header + data.ljust(128, b"\0") + fork.ljust(128, b"\0"))
END

genisoimage -quiet -no-pad -V BRIDGE -udf -o bridge.iso in
genisoimage -quiet -no-pad -V APPLE -r -apple --macbin -o apple.iso in chart.bin
genisoimage -quiet -no-pad -V HYBRID -hfs -part --macbin -no-desktop -hide '[Cc]hart' -hide chart.bin -o hybrid.iso in chart.bin
xorriso -report_about WARNING -outdev plus.iso -padding 0 -volid PLUS -hfsplus on -map in / \
    -find /tides.txt -exec set_hfs_crtp ttxt TEXT --

truncate -s 800k floppy.hfs
hformat -l Floppy floppy.hfs >/dev/null
hcopy -m chart.bin :
hmkdir :charts
hcopy -r in/charts/depths.txt :charts:
humount

mkudffs --new-file --media-type=cdrw --udfrev=1.50 --label=SPARABLE sparable.udf 2048 >/dev/null

# A data track and an audio track. chdman 0.251 spoils the map of a much smaller image.
cp bridge.iso data.iso
python3 -c 'import sys; sys.stdout.buffer.write(bytes(range(196)) * 12 * 5)' >sound.bin
cat >mixed.cue <<'END'
FILE "data.iso" BINARY
  TRACK 01 MODE1/2048
    INDEX 01 00:00:00
FILE "sound.bin" BINARY
  TRACK 02 AUDIO
    PREGAP 00:02:00
    INDEX 01 00:00:00
END
chdman createcd -i mixed.cue -o "$discs/mixed.chd" >/dev/null 2>&1

for image in bridge.iso apple.iso hybrid.iso plus.iso floppy.hfs sparable.udf; do
    xz -c $image >"$discs/$image.xz"
done
