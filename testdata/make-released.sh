#!/usr/bin/env bash
# Makes a sample of each of Unspool's own formats in released/$1. The samples of a release are never made again:
# a format that changes gets a new version, and samples in a new folder. The catalog records paths below /srv/unspool.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
to=$here/released/$1
mkdir -p "$here/released" && mkdir "$to" /srv/unspool
trap 'rm -rf /srv/unspool' EXIT
cd /srv/unspool
export UNSPOOL_CATALOG=catalog.sqlite
cp "$here/shelf/tides.tap" .

printf 'id,type,written,location\ntides,9-track,1984,Vault 1\nCD-0042,CD-R,1999,Shelf B\n' >list.csv
printf 'medium,date,BLER max,E32\nCD-0042,2024-02-01,310,2\n' >scan.csv
printf 'version: 1\ndrives: [{id: reel, type: 9-track}, {id: optical, type: DVD}]\nstart: 2027-01-04\ncopies: 3\n' >"$to/site.yaml"
printf 'version: 1\nmedia: [{type: VXA-2, capacity: 80GB, rate: 6MB, life: 30, layout: helical}]\ndrives: [{type: VXA-2, writes: [VXA-2], mount: 30, unmount: 20, seek: 45}]\n' >"$to/technology.yaml"
printf 'version: 1\nlimits: [{metric: BLER, of: max, above: 50, verdict: migrate}]\n' >"$to/profile.yaml"
printf 'version: 1\nfolders: [/srv/images]\nevery: 30d\nrate: 50M\n' >"$to/config.yaml"
unspool catalog import list.csv
unspool health import scan.csv || test $? = 1
unspool migrate tides.tap --to archive
unspool refresh archive --format tar --capacity 1M --label ARC --to volumes
unspool plan --site "$to/site.yaml" --to plan.yaml
unspool manifest tides.tap --to manifest.yaml
cp -r archive/tides "$to/bagit"
cp catalog.sqlite plan.yaml manifest.yaml "$to"
gzip -9n <volumes/ARC001.tap >"$to/volume.tap.gz"
for format in ocfl archivematica; do
    unspool migrate tides.tap --package $format --to $format
    cp -r $format/tides "$to/$format"
done

mkdir in images
printf 'one\ntwo\n' >in/NOTES
unspool write in --format stsci --record-format V --records text --close --to images/stsci.img
unspool write in --format star100 --owner J249 --to images/star100.img
printf 'abcdefghijklmnopqrstuvwx' >scene.bil
unspool raster import scene.bil --width 4 --height 3 --channels 2 --interleave bil --to images/scene.idam
unspool raster import images/scene.idam --discs 2 --parity --run-length --to images/pool.img
tar --sparse --owner=0 --group=0 --numeric-owner -C images -c . | gzip -9n >"$to/layouts.tar.gz"

# Only a drive makes this log, so it is written out here.
cp tides.tap "$to/stopped.tap"
cat >"$to/stopped.tap.imaging" <<END
version: 1
complete: false
bytes: 2016
sha256: null
passes:
- drive: EXAMPLE 9-TRACK
  firmware: '0001'
  device: /dev/nst0
  started: 2026-12-20T06:00:00Z
  unread: 0
  tape_alerts: [3]
END
