version: 1
id: tides
label: TIDE87
kind: tape
container: simh
compression: null
format: ansi
fingerprint: cb238533adf9a3de043436b2299af1d8c50bef4d5227b0e1b0e16a2b18885b69
packaged: 2026-12-20T06:07:59Z
software: Unspool 0.1.0
sources:
- name: tides.tap
  bytes: 2016
  sha256: cb238533adf9a3de043436b2299af1d8c50bef4d5227b0e1b0e16a2b18885b69
settings:
  package: ocfl
  view: ansi
  image: true
  unpack: true
  records: null
  names: null
  text: null
  zone: null
  container: null
views:
- id: ansi
  format: ansi
  label: TIDE87
  attributes:
    label.VOL1: VOL1TIDE87                           HARBOUR                                   3
    label_version: '3'
    owner: HARBOUR
- id: unlabelled
  format: unlabelled
  label: null
  attributes: {}
other_view_files: 0
files: 1
bytes: 1239
condition: intact
tape:
  records: 8
  tape_marks: 4
  tape_files: 3
  data_bytes: 1936
  bad_records: 0
findings: []
