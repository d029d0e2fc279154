version: 1
system:
  name: Unspool
  version: 0.1.0
  exported: 2026-12-20T06:07:59Z
  format: ansi
cartridges:
- id: TIDE87
  label: TIDE87
  image: tides.tap
  start_sha256: cd13cf9fcdc698334a2a14f8ee706eedee4c6f1bf74ad9e8333dbccec88a4d15
segments:
- file: 1
  file_offset: 0
  cartridge: TIDE87
  tape_file: 2
  record: 1
  skip: 0
  length: 1536
tree:
- id: 1
  path: TIDES.DAT
  kind: file
  size: 1536
  sha256: f36fc85a694c83194f117ae82c461aceb3057b30a9033148b4174e99832d263d
  modified: 1987-02-01
