# A migration plan, for `unspool migrate --plan`. Media are taken in this order. Move them, delete them,
# add one by its `id`, or give one `skip: true` or the path of its `image`.
# As saved: 211ebcd28715472d283517945e5792f130d5bbcad248037914384f424723fc6e
version: 1
made: 2026-12-20T06:07:59Z
copies: 3
deadline: null
finish: 2027-01-04T09:08:48
safe: 1
bytes: 700001239
missing_drives: []
targets:
- type: DVD-R
  count: 3
  horizon: 30.0
  later_migrations: 2
  cost:
    currency: USD
    media: 2.7
    drives: 60.0
    labour: 0.0
    storage: 0.0
    total: 62.7
- type: BD-R
  count: 3
  horizon: 30.0
  later_migrations: 2
  cost:
    currency: USD
    media: 9.0
    drives: 300.0
    labour: 0.0
    storage: 0.0
    total: 309.0
- type: LTO-9
  count: 3
  horizon: 30.0
  later_migrations: 2
  cost:
    currency: USD
    media: 810.0
    drives: 13500.0
    labour: 0.0
    storage: 0.0
    total: 14310.0
- type: LTO-10
  count: 3
  horizon: 30.0
  later_migrations: 2
  cost:
    currency: USD
    media: 2520.0
    drives: 33000.0
    labour: 0.0
    storage: 0.0
    total: 35520.0
notes:
- Times and costs are modelled, and many figures of the technology are unverified
media:
- id: CD-0042
  risk: 61.6
  reasons:
  - 'It is failing: BLER max is 310, above the limit of 220'
  - It is 28 years old, past its expected life of 20
  - Drives that read CD-R are still made
  - It has no good copy
  action: image
  type: CD-R
  place: Shelf B
  bytes: 700000000
  readable_with:
  - optical
  slot:
    drive: optical
    start: 2027-01-04T09:00:00
    end: 2027-01-04T09:08:48
    effective_rate: 1325757
- id: tides
  risk: 3.7
  reasons:
  - It is 43 years old, past its expected life of 20
  - No drive that reads 9-track has been made since 2003
  - Its health is not known
  - It has 2 good copies, of 3 that are wanted
  action: copy
  type: 9-track
  place: Vault 1
  bytes: 1239
  readable_with:
  - reel
