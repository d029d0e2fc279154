# The limits by which Unspool grades readings. To change them, save this with
# `unspool health profile`, edit it, and give it as --profile or $UNSPOOL_PROFILE.
#
# of:       max, min, mean, total, worst-10s, per-block, or any (whichever of them is known)
# verdict:  watch, migrate or failed
# A limit with no source, or with `unverified: true`, is reported as unverified.
version: 1
limits:
  # CD
  - {metric: BLER, of: worst-10s, above: 220, verdict: migrate, source: "ECMA-130, 12.5.2: 3% of 7350 frames a second"}
  - {metric: BLER, of: worst-10s, above: 160, verdict: watch, source: "ISO/IEC 29121, level 5", unverified: true}
  - {metric: BLER, of: mean, above: 220, verdict: migrate, source: "ECMA-130, 12.5.2"}
  - {metric: BLER, of: mean, above: 100, verdict: watch, source: "Clover Systems' grades A to C"}
  - {metric: BLER, of: max, above: 220, verdict: migrate, source: "ECMA-130's figure, applied to the peak as testers do"}
  - {metric: BLER, of: max, above: 200, verdict: watch, source: "Monitoring the Life Expectancy of Compact Discs"}
  - {metric: E22, of: any, above: 0, verdict: watch, source: "Testing practice; the standards set no limit"}
  - {metric: E32, of: any, above: 0, verdict: migrate, source: "Monitoring the Life Expectancy of Compact Discs"}
  - {metric: BERL, of: max, above: 6, verdict: migrate, source: "ECMA-130, 12.5.3: fewer than 7 frames"}
  - {metric: BEGL, of: any, above: 0, verdict: migrate, source: "ECMA-130, 12.5.3"}
  - {metric: JITTER, of: max, above: 35, verdict: watch, source: "Red Book; ns", unverified: true}
  - {metric: JITTER_PIT, of: max, above: 35, verdict: watch, source: "Red Book; ns", unverified: true}
  - {metric: JITTER_LAND, of: max, above: 35, verdict: watch, source: "Red Book; ns", unverified: true}
  - {metric: LENGTH_DEVIATION, of: max, above: 60, verdict: watch, source: "Red Book, for 11T; ns", unverified: true}
  - {metric: LENGTH_DEVIATION, of: min, below: -60, verdict: watch, source: "Red Book, for 11T; ns", unverified: true}
  - {metric: REF, of: min, below: 65, verdict: watch, source: "Orange Book; per cent", unverified: true}
  - {metric: SYM, of: max, above: 20, verdict: watch, source: "Red Book; per cent", unverified: true}
  - {metric: SYM, of: min, below: -20, verdict: watch, source: "Red Book; per cent", unverified: true}
  - {metric: ECC, of: max, above: 70, verdict: watch, source: "Red Book; µm", unverified: true}
  - {metric: I3R, of: min, below: 0.3, verdict: watch, source: "Red Book", unverified: true}
  - {metric: I3R, of: max, above: 0.7, verdict: watch, source: "Red Book", unverified: true}
  - {metric: I11R, of: min, below: 0.6, verdict: watch, source: "Red Book", unverified: true}
  - {metric: RN, of: max, above: 30, verdict: watch, source: "Red Book; nm", unverified: true}
  - {metric: PP, of: min, below: 0.04, verdict: watch, source: "Red Book", unverified: true}
  - {metric: PP, of: max, above: 0.09, verdict: watch, source: "Orange Book", unverified: true}
  - {metric: XT, of: max, above: 50, verdict: watch, source: "Red Book; per cent", unverified: true}
  - {metric: SVY, of: min, below: 1.2, verdict: watch, source: "Red Book; m/s", unverified: true}
  - {metric: SVY, of: max, above: 1.4, verdict: watch, source: "Red Book; m/s", unverified: true}
  - {metric: TRP, of: min, below: 1.5, verdict: watch, source: "Red Book; µm", unverified: true}
  - {metric: TRP, of: max, above: 1.7, verdict: watch, source: "Red Book; µm", unverified: true}
  - {metric: DEV, of: max, above: 500, verdict: watch, source: "Red Book; µm", unverified: true}
  - {metric: DEFL, of: max, above: 1.6, verdict: watch, source: "Red Book; degrees", unverified: true}
  - {metric: SLD, of: max, above: 46, verdict: watch, source: "Red Book; mm", unverified: true}
  - {metric: SPD, of: min, below: 49.6, verdict: watch, source: "Red Book; mm", unverified: true}
  - {metric: SPD, of: max, above: 50, verdict: watch, source: "Red Book; mm", unverified: true}
  - {metric: MID, of: max, above: 116, verdict: watch, source: "Red Book; mm", unverified: true}

  # DVD
  - {metric: PI8, of: max, above: 280, verdict: migrate, source: "ECMA-267, as others cite it"}
  - {metric: PI8, of: max, above: 200, verdict: watch, source: "ISO/IEC 29121, level 5", unverified: true}
  - {metric: PIF, of: max, above: 4, verdict: watch, source: "ECMA-337; drives count it differently", unverified: true}
  - {metric: POF, of: any, above: 0, verdict: failed, source: "A failure of the outer code loses data", unverified: true}

  # BD
  - {metric: LDC, of: per-block, above: 13, verdict: watch, source: "A rule of thumb by the author of Opti Drive Control"}
  - {metric: LDC, of: per-block, above: 75, verdict: migrate, source: "ISO/IEC 29121, level 6: 0.001 of 75,392 bytes", unverified: true}
  - {metric: BIS, of: max, above: 15, verdict: watch, source: "A rule of thumb by the author of Opti Drive Control"}
  - {metric: RSER, of: max, above: 0.0002, verdict: watch, source: "The BD specification, as others quote it"}
  - {metric: RSER, of: max, above: 0.001, verdict: migrate, source: "ISO/IEC 29121, level 6", unverified: true}

  # Any disc
  - {metric: C2_SECTORS, of: any, above: 0, verdict: migrate, source: "Bytes that C2 left wrong are an E32"}
  - {metric: UNCR, of: any, above: 0, verdict: failed, source: "Data was lost"}
  - {metric: UNREADABLE, of: any, above: 0, verdict: failed, source: "Data was lost"}
  - {metric: CHECKSUM_ERRORS, of: any, above: 0, verdict: failed, source: "Data was lost"}

  # Tape. TapeAlert's flags are graded by their own severity.
  - {metric: UNRECOVERED_READS, of: any, above: 0, verdict: migrate, source: "A read has failed in the cartridge's life"}
  - {metric: UNRECOVERED_WRITES, of: any, above: 0, verdict: watch, source: "A write has failed in the cartridge's life"}
  - {metric: UNCORRECTED_READS, of: any, above: 0, verdict: migrate, source: "A read has just failed"}
  - {metric: UNCORRECTED_WRITES, of: any, above: 0, verdict: watch, source: "A write has just failed"}
  - {metric: READ_RETRY_RATE, of: mean, above: 10, verdict: watch}
  - {metric: WRITE_RETRY_RATE, of: mean, above: 10, verdict: watch}
  - {metric: CORRECTED_READ_RATE, of: mean, above: 1000, verdict: watch}
  - {metric: PASSES, of: any, above: 16000, verdict: migrate, source: "The wear that Proxmox Backup Server counts against"}
  - {metric: LOADS, of: any, above: 5000, verdict: watch}
  - {metric: LIFE_LEFT, of: min, below: 10, verdict: migrate}
