# Media and drives, as the planner knows them. Capacities and rates are native; times are in seconds,
# lives in years, and prices in US dollars.
#
# `sources` says where each figure of an entry is from. Nobody has checked one that is `unverified`.
# A file of your own needs only the entries that it adds or changes, and of those only the figures
# that differ.
version: 1

references:
  lto-info: The table of generations in the program lto-info
  ltfs: The density codes and drive rules in the LTFS reference implementation
  press: The trade press, at the product's launch or end
  vendor: The maker's data sheets
  wikipedia: Wikipedia's article on the family
  mhvtl: The table of capacities in the virtual tape library mhvtl
  timeline: The timeline of the Digital Preservation Management workshop
  benchmarks: '"Benchmarking Tape System Performance", as measured'
  scheduling: '"Scheduling Non-Contiguous Tape Retrievals", as measured'
  data-rate: '"Towards Improved Tape Storage and Retrieval Response Time", table 2a'
  obsolescence: '"The Dynamics of Obsolescence and the Challenges of Legacy Data Storage"'

media:
  - {type: LTO-1, capacity: 100GB, rate: 20MB, life: 15, layout: serpentine, wraps: 48,
     sources: &lto {lto-info: [capacity, rate, wraps], unverified: [life, price]}}
  - {type: LTO-2, capacity: 200GB, rate: 40MB, life: 15, layout: serpentine, wraps: 64, sources: *lto}
  - {type: LTO-3, capacity: 400GB, rate: 80MB, life: 20, layout: serpentine, wraps: 44, sources: *lto}
  - {type: LTO-4, capacity: 800GB, rate: 120MB, life: 20, layout: serpentine, wraps: 56, sources: *lto}
  - {type: LTO-5, capacity: 1500GB, rate: 140MB, life: 20, layout: serpentine, wraps: 80, sources: *lto}
  - {type: LTO-6, capacity: 2500GB, rate: 160MB, life: 30, layout: serpentine, wraps: 136, sources: *lto}
  - {type: LTO-7, capacity: 6TB, rate: 300MB, life: 30, layout: serpentine, wraps: 112, price: 55, sources: *lto}
  - {type: LTO-M8, capacity: 9TB, rate: 300MB, life: 30, layout: serpentine, wraps: 168, sources: *lto}
  - {type: LTO-8, capacity: 12TB, rate: 360MB, life: 30, layout: serpentine, wraps: 208, price: 60, sources: *lto}
  - {type: LTO-9, capacity: 18TB, rate: 400MB, life: 30, layout: serpentine, wraps: 280, price: 90,
     sources: {lto-info: [capacity, rate], vendor: [wraps], unverified: [life, price]}}
  - {type: LTO-10, capacity: 30TB, rate: 400MB, life: 30, layout: serpentine, wraps: 472, price: 280,
     sources: {press: [capacity, rate], unverified: [wraps, life, price]}}
  - {type: LTO-10-long, also: [LTO-PA], capacity: 40TB, rate: 400MB, life: 30, layout: serpentine, wraps: 472,
     sources: {press: [capacity], unverified: [rate, wraps, life]}}

  - {type: TK50, also: [CompacTape], capacity: 94MB, rate: 45kB, life: 15, layout: serpentine, wraps: 22,
     sources: &capacity-only {wikipedia: [capacity], unverified: [rate, wraps, life]}}
  - {type: TK70, also: [CompacTape II], capacity: 294MB, rate: 45kB, life: 15, layout: serpentine, wraps: 48, sources: *capacity-only}
  - {type: DLT-III, also: [DLT2000, DLTtape III], capacity: 10GB, rate: 1.25MB, life: 30, layout: serpentine, wraps: 64,
     sources: {wikipedia: [capacity], obsolescence: [life], unverified: [rate, wraps]}}
  - {type: DLT4000, capacity: 20GB, rate: 1.5MB, life: 30, layout: serpentine, wraps: 64,
     sources: {wikipedia: [capacity, rate], obsolescence: [life], benchmarks: [wraps]}}
  - {type: DLT7000, capacity: 35GB, rate: 5MB, life: 30, layout: serpentine, wraps: 52,
     sources: &dlt {wikipedia: [capacity, rate], obsolescence: [life], unverified: [wraps]}}
  # A DLT IV cartridge may be in the format of any of three drives. Only the last reads them all.
  - {type: DLT8000, also: [DLT-IV, DLT], capacity: 40GB, rate: 6MB, life: 30, layout: serpentine, wraps: 52, sources: *dlt}
  - {type: SDLT220, capacity: 110GB, rate: 11MB, life: 30, layout: serpentine, wraps: 56, sources: *capacity-only}
  - {type: SDLT320, also: [SDLT, SDLT-I], capacity: 160GB, rate: 16MB, life: 30, layout: serpentine, wraps: 56, sources: *capacity-only}
  - {type: SDLT600, also: [SDLT-II], capacity: 300GB, rate: 36MB, life: 30, layout: serpentine, wraps: 40, sources: *capacity-only}
  - {type: DLT-S4, capacity: 800GB, rate: 60MB, life: 30, layout: serpentine, wraps: 80,
     sources: &both {wikipedia: [capacity, rate], unverified: [wraps, life]}}

  - {type: DDS-1, also: [DDS], capacity: 2GB, rate: 180kB, life: 10, layout: helical, sources: *both}
  - {type: DDS-2, capacity: 4GB, rate: 510kB, life: 10, layout: helical, sources: *capacity-only}
  - {type: DDS-3, capacity: 12GB, rate: 1.2MB, life: 10, layout: helical,
     sources: {obsolescence: [capacity, rate], unverified: [life]}}
  - {type: DDS-4, also: [DAT-40], capacity: 20GB, rate: 2.4MB, life: 10, layout: helical, sources: *capacity-only}
  - {type: DAT-72, capacity: 36GB, rate: 3.2MB, life: 10, layout: helical, sources: *both}
  - {type: DAT-160, capacity: 80GB, rate: 6.9MB, life: 10, layout: helical, sources: *both}
  - {type: DAT-320, capacity: 160GB, rate: 12MB, life: 10, layout: helical, sources: *both}

  - {type: AIT-1, also: [AIT], capacity: 35GB, rate: 4MB, life: 30, layout: helical,
     sources: &early-ait {mhvtl: [capacity], obsolescence: [life], unverified: [rate]}}
  - {type: AIT-2, capacity: 50GB, rate: 6MB, life: 30, layout: helical, sources: *early-ait}
  - {type: AIT-3, capacity: 100GB, rate: 12MB, life: 30, layout: helical, sources: *early-ait}
  - {type: AIT-4, capacity: 200GB, rate: 24MB, life: 30, layout: helical, sources: *both}
  - {type: AIT-5, capacity: 400GB, rate: 24MB, life: 30, layout: helical, sources: *both}
  - {type: SAIT-1, also: [SAIT], capacity: 500GB, rate: 30MB, life: 30, layout: helical, sources: *both}

  - {type: Exabyte-8200, capacity: 2.5GB, rate: 250kB, life: 10, layout: helical,
     sources: &timeline {timeline: [capacity], unverified: [rate, wraps, life]}}
  - {type: Exabyte-8500, also: [8mm], capacity: 5GB, rate: 500kB, life: 10, layout: helical, sources: *timeline}
  - {type: Mammoth, capacity: 20GB, rate: 3MB, life: 30, layout: helical,
     sources: &mammoth {obsolescence: [life], unverified: [capacity, rate]}}
  - {type: Mammoth-2, also: [M2], capacity: 60GB, rate: 12MB, life: 30, layout: helical, sources: *mammoth}

  - {type: QIC-24, capacity: 60MB, rate: 90kB, life: 15, layout: serpentine, wraps: 9, sources: *timeline}
  - {type: QIC-150, also: [QIC], capacity: 150MB, rate: 110kB, life: 15, layout: serpentine, wraps: 18, sources: *timeline}
  - {type: 7-track, capacity: 17MB, rate: 60kB, life: 20, layout: linear,
     sources: &guessed {unverified: [capacity, rate, wraps, life, price]}}
  - {type: 9-track, capacity: 170MB, rate: 780kB, life: 20, layout: linear, sources: *timeline}

  - {type: "3480", also: ["3490"], capacity: 200MB, rate: 3MB, life: 15, layout: linear,
     sources: &ibm {vendor: [capacity, rate, life], unverified: [wraps]}}
  - {type: 3490E, capacity: 800MB, rate: 3MB, life: 15, layout: serpentine, wraps: 2, sources: *ibm}
  # 175,000 blocks of 32 KiB, at 1.93 MiB a second.
  - {type: magstar-mp, also: ["3570"], capacity: 5600000KiB, rate: 1.93MiB, life: 15, layout: magstar-mp,
     sources: {scheduling: [capacity, rate], unverified: [life]}}
  - {type: 3590B, also: ["3590"], capacity: 10GB, rate: 9MB, life: 15, layout: serpentine, wraps: 8,
     sources: {wikipedia: [capacity, rate], benchmarks: [wraps], unverified: [life]}}
  - {type: 3590E, capacity: 20GB, rate: 14MB, life: 15, layout: serpentine, wraps: 16, sources: *both}
  - {type: 3590H, capacity: 30GB, rate: 14MB, life: 15, layout: serpentine, wraps: 24, sources: *guessed}
  # A 3592 cartridge goes by the drive whose format it has.
  - {type: 3592-J1A, also: ["3592"], capacity: 300GB, rate: 40MB, life: 30, layout: serpentine, wraps: 64,
     sources: &mhvtl {mhvtl: [capacity], unverified: [rate, wraps, life]}}
  - {type: TS1120, capacity: 700GB, rate: 100MB, life: 30, layout: serpentine, wraps: 56,
     sources: &launch {press: [capacity, rate], unverified: [wraps, life]}}
  - {type: TS1130, capacity: 1TB, rate: 160MB, life: 30, layout: serpentine, wraps: 72, sources: *launch}
  - {type: TS1140, capacity: 4TB, rate: 250MB, life: 30, layout: serpentine, wraps: 80, sources: *mhvtl}
  - {type: TS1150, capacity: 10TB, rate: 360MB, life: 30, layout: serpentine, wraps: 160, sources: *guessed}
  - {type: TS1155, capacity: 15TB, rate: 360MB, life: 30, layout: serpentine, wraps: 240, sources: *guessed}
  - {type: TS1160, capacity: 20TB, rate: 400MB, life: 30, layout: serpentine, wraps: 272, sources: *guessed}
  - {type: TS1170, capacity: 50TB, rate: 400MB, life: 30, layout: serpentine, wraps: 592, sources: *guessed}
  - {type: T10000A, also: [T10000], capacity: 500GB, rate: 120MB, life: 30, layout: serpentine, wraps: 24, sources: *launch}
  - {type: T10000B, capacity: 1TB, rate: 120MB, life: 30, layout: serpentine, wraps: 36, sources: *launch}
  - {type: T10000C, capacity: 5TB, rate: 240MB, life: 30, layout: serpentine, wraps: 112, sources: *mhvtl}
  - {type: T10000D, capacity: 8.5TB, rate: 252MB, life: 30, layout: serpentine, wraps: 144, sources: *mhvtl}

  # Discs, at speeds that spare them. A life is the low end of what has been published for the kind.
  - {type: CD-ROM, also: [CD-DA], capacity: 700MB, rate: 3.6MB, life: 50, layout: disc, sources: *guessed}
  - {type: CD-R, also: [CD], capacity: 700MB, rate: 3.6MB, life: 20, layout: disc, sources: *guessed}
  - {type: CD-RW, capacity: 700MB, rate: 2.4MB, life: 20, layout: disc, sources: *guessed}
  - {type: DVD-ROM, capacity: 8.5GB, rate: 11MB, life: 15, layout: disc, sources: *guessed}
  - {type: DVD-R, also: [DVD], capacity: 4.7GB, rate: 11MB, life: 10, layout: disc, price: 0.3, sources: *guessed}
  - {type: DVD+R, capacity: 4.7GB, rate: 11MB, life: 20, layout: disc, price: 0.3, sources: *guessed}
  - {type: DVD+R DL, also: [DVD-R DL], capacity: 8.5GB, rate: 8MB, life: 5, layout: disc, sources: *guessed}
  - {type: DVD-RW, capacity: 4.7GB, rate: 8MB, life: 5, layout: disc, sources: *guessed}
  - {type: DVD+RW, capacity: 4.7GB, rate: 8MB, life: 20, layout: disc, sources: *guessed}
  - {type: DVD-RAM, capacity: 4.7GB, rate: 4MB, life: 30, layout: disc, sources: *guessed}
  - {type: BD-R, also: [BD, BD-ROM], capacity: 25GB, rate: 27MB, life: 10, layout: disc, price: 1, sources: *guessed}
  - {type: BD-RE, capacity: 25GB, rate: 9MB, life: 20, layout: disc, sources: *guessed}
  - {type: MO-90, capacity: 640MB, rate: 4MB, life: 30, layout: disc, sources: *mammoth}
  - {type: MO-130, also: [MO], capacity: 5.2GB, rate: 6MB, life: 30, layout: disc,
     sources: {obsolescence: [capacity, rate, life]}}
  - {type: UDO, capacity: 30GB, rate: 8MB, life: 50, layout: disc, sources: &udo {vendor: [capacity, life], unverified: [rate]}}
  - {type: UDO2, capacity: 60GB, rate: 12MB, life: 50, layout: disc, sources: *udo}

  - {type: device-a, capacity: 10GB, rate: 10MB, layout: linear, sources: &invented {data-rate: [capacity, rate]}}
  - {type: device-b, capacity: 40GB, rate: 5MB, layout: linear, sources: *invented}
  - {type: device-c, capacity: 5GB, rate: 2MB, layout: linear, sources: *invented}
  - {type: device-d, capacity: 20GB, rate: 3MB, layout: linear, sources: *invented}
  - {type: device-e, capacity: 50GB, rate: 12MB, layout: linear, sources: *invented}
  - {type: device-f, capacity: 5GB, rate: 7MB, layout: linear, sources: *invented}

# A drive reads what it `writes`, and also what it `reads`. `seek` is the mean time from the load point
# to a block. `ended` is the year in which it was last made.
drives:
  - {type: LTO-1, writes: [LTO-1], mount: 25, unmount: 20, seek: 70, ended: 2006,
     sources: &ultrium {press: [writes, reads], unverified: [mount, unmount, seek, ended, price]}}
  - {type: LTO-2, writes: [LTO-2, LTO-1], mount: 20, unmount: 20, seek: 50, ended: 2009, sources: *ultrium}
  - {type: LTO-3, writes: [LTO-3, LTO-2], reads: [LTO-1], mount: 15, unmount: 20, seek: 55, ended: 2013, sources: *ultrium}
  - {type: LTO-4, writes: [LTO-4, LTO-3], reads: [LTO-2], mount: 15, unmount: 20, seek: 55, ended: 2016, sources: *ultrium}
  - {type: LTO-5, writes: [LTO-5, LTO-4], reads: [LTO-3], mount: 15, unmount: 20, seek: 55, ended: 2020, sources: *ultrium}
  - {type: LTO-6, writes: [LTO-6, LTO-5], reads: [LTO-4], mount: 15, unmount: 20, seek: 55, ended: 2023, sources: *ultrium}
  - {type: LTO-7, writes: [LTO-7, LTO-6], reads: [LTO-5], mount: 15, unmount: 20, seek: 55, price: 3000, sources: *ultrium}
  - {type: LTO-8, writes: [LTO-8, LTO-M8, LTO-7], mount: 15, unmount: 25, seek: 60, price: 3500,
     sources: &late-ultrium {ltfs: [writes], unverified: [mount, unmount, seek, price]}}
  - {type: LTO-9, writes: [LTO-9, LTO-8], mount: 17, unmount: 30, seek: 60, price: 4500, sources: *late-ultrium}
  - {type: LTO-10, writes: [LTO-10, LTO-10-long], mount: 17, unmount: 30, seek: 60, price: 11000, sources: *late-ultrium}

  - {type: TK50, writes: [TK50], mount: 60, unmount: 30, seek: 60, ended: 1992,
     sources: &recalled {unverified: [writes, reads, mount, unmount, seek, ended, price]}}
  - {type: TK70, writes: [TK70], reads: [TK50], mount: 60, unmount: 30, seek: 60, ended: 1995, sources: *recalled}
  - {type: DLT2000, writes: [DLT-III], mount: 45, unmount: 20, seek: 45, ended: 1998, sources: *recalled}
  - {type: DLT4000, writes: [DLT4000, DLT-III], mount: 40, unmount: 21, seek: 68, ended: 2001,
     sources: {benchmarks: [mount, unmount], unverified: [writes, seek, ended]}}
  - {type: DLT7000, writes: [DLT7000, DLT4000, DLT-III], mount: 40, unmount: 20, seek: 60, ended: 2002,
     sources: {obsolescence: [seek], unverified: [writes, mount, unmount, ended]}}
  - {type: DLT8000, writes: [DLT8000, DLT7000, DLT4000, DLT-III], mount: 40, unmount: 20, seek: 60, ended: 2005, sources: *recalled}
  - {type: SDLT220, writes: [SDLT220], reads: [DLT8000, DLT7000, DLT4000], mount: 15, unmount: 15, seek: 70, ended: 2005, sources: *recalled}
  - {type: SDLT320, writes: [SDLT320, SDLT220], reads: [DLT8000, DLT7000, DLT4000], mount: 15, unmount: 15, seek: 70, ended: 2008, sources: *recalled}
  - {type: SDLT600, writes: [SDLT600], reads: [SDLT320, SDLT220], mount: 15, unmount: 15, seek: 80, ended: 2009, sources: *recalled}
  - {type: DLT-S4, writes: [DLT-S4], reads: [SDLT600, SDLT320], mount: 20, unmount: 20, seek: 70, ended: 2010, sources: *recalled}

  - {type: DDS-1, writes: [DDS-1], mount: 50, unmount: 21, seek: 40, ended: 1997,
     sources: &dat {benchmarks: [mount, unmount], unverified: [writes, reads, seek, ended]}}
  - {type: DDS-2, writes: [DDS-2, DDS-1], mount: 50, unmount: 21, seek: 40, ended: 2001, sources: *dat}
  - {type: DDS-3, writes: [DDS-3, DDS-2, DDS-1], mount: 30, unmount: 20, seek: 40, ended: 2005, sources: *recalled}
  - {type: DDS-4, writes: [DDS-4, DDS-3, DDS-2], reads: [DDS-1], mount: 30, unmount: 20, seek: 50, ended: 2009, sources: *recalled}
  - {type: DAT-72, writes: [DAT-72, DDS-4, DDS-3], mount: 25, unmount: 20, seek: 60, ended: 2013, sources: *recalled}
  - {type: DAT-160, writes: [DAT-160, DAT-72, DDS-4], mount: 25, unmount: 20, seek: 60, ended: 2015, sources: *recalled}
  - {type: DAT-320, writes: [DAT-320, DAT-160], mount: 25, unmount: 20, seek: 60, ended: 2012, sources: *recalled}

  - {type: AIT-1, writes: [AIT-1], mount: 10, unmount: 20, seek: 28, ended: 2010,
     sources: {obsolescence: [seek], press: [ended], unverified: [writes, mount, unmount]}}
  - {type: AIT-2, writes: [AIT-2, AIT-1], mount: 10, unmount: 20, seek: 28, ended: 2010,
     sources: &ait {press: [ended], unverified: [writes, reads, mount, unmount, seek]}}
  - {type: AIT-3, writes: [AIT-3, AIT-2, AIT-1], mount: 10, unmount: 20, seek: 28, ended: 2010, sources: *ait}
  - {type: AIT-4, writes: [AIT-4], mount: 15, unmount: 20, seek: 44, ended: 2010, sources: *ait}
  - {type: AIT-5, writes: [AIT-5, AIT-4, AIT-3], mount: 15, unmount: 20, seek: 44, ended: 2010, sources: *ait}
  - {type: SAIT-1, writes: [SAIT-1], mount: 25, unmount: 20, seek: 70, ended: 2010, sources: *ait}

  - {type: Exabyte-8200, writes: [Exabyte-8200], mount: 40, unmount: 25, seek: 300, ended: 1994, sources: *recalled}
  - {type: Exabyte-8500, writes: [Exabyte-8500, Exabyte-8200], mount: 40, unmount: 25, seek: 70, ended: 1999, sources: *recalled}
  - {type: Mammoth, writes: [Mammoth], reads: [Exabyte-8500, Exabyte-8200], mount: 20, unmount: 20, seek: 55, ended: 2004, sources: *recalled}
  - {type: Mammoth-2, writes: [Mammoth-2], reads: [Mammoth], mount: 20, unmount: 20, seek: 50, ended: 2006, sources: *recalled}

  - {type: QIC-24, writes: [QIC-24], mount: 15, unmount: 10, seek: 40, ended: 1995,
     sources: &ended {timeline: [ended], unverified: [writes, reads, mount, unmount, seek]}}
  - {type: QIC-150, writes: [QIC-150], reads: [QIC-24], mount: 15, unmount: 10, seek: 40, ended: 1995, sources: *ended}
  - {type: 7-track, writes: [7-track], mount: 60, unmount: 20, seek: 100, ended: 1985, sources: *recalled}
  - {type: 9-track, writes: [9-track], mount: 40, unmount: 15, seek: 90, ended: 2003, sources: *ended}

  - {type: "3480", writes: ["3480"], mount: 10, unmount: 10, seek: 25, ended: 2004, sources: *ait}
  - {type: 3490E, writes: [3490E], reads: ["3480"], mount: 15, unmount: 10, seek: 45, ended: 2004, sources: *ait}
  # The paper gives 16.3 seconds for the whole switch, which is split evenly here.
  - {type: magstar-mp, writes: [magstar-mp], mount: 8.15, unmount: 8.15, seek: 11.9, ended: 2003,
     sources: {scheduling: [writes, mount, unmount, seek], unverified: [ended]}}
  - {type: 3590B, writes: [3590B], mount: 25, unmount: 15, seek: 35, ended: 2003, sources: *recalled}
  - {type: 3590E, writes: [3590E], reads: [3590B], mount: 25, unmount: 15, seek: 35, ended: 2006, sources: *recalled}
  - {type: 3590H, writes: [3590H], reads: [3590E, 3590B], mount: 25, unmount: 15, seek: 35, ended: 2006, sources: *recalled}
  - {type: 3592-J1A, writes: [3592-J1A], mount: 20, unmount: 20, seek: 40, ended: 2006, sources: *recalled}
  - {type: TS1120, writes: [TS1120, 3592-J1A], mount: 15, unmount: 20, seek: 35, ended: 2010, sources: *recalled}
  - {type: TS1130, writes: [TS1130, TS1120], reads: [3592-J1A], mount: 15, unmount: 20, seek: 35, ended: 2014, sources: *recalled}
  - {type: TS1140, writes: [TS1140, TS1130], reads: [TS1120, 3592-J1A], mount: 15, unmount: 25, seek: 40, ended: 2017, sources: *recalled}
  - {type: TS1150, writes: [TS1150, TS1140], mount: 15, unmount: 30, seek: 45, ended: 2023, sources: *recalled}
  - {type: TS1155, writes: [TS1155, TS1150], reads: [TS1140], mount: 15, unmount: 30, seek: 45, ended: 2023, sources: *recalled}
  - {type: TS1160, writes: [TS1160, TS1155, TS1150], mount: 15, unmount: 30, seek: 45, sources: *recalled}
  - {type: TS1170, writes: [TS1170], mount: 15, unmount: 30, seek: 45, sources: *recalled}
  - {type: T10000A, writes: [T10000A], mount: 16, unmount: 23, seek: 46, ended: 2010, sources: *recalled}
  - {type: T10000B, writes: [T10000B], reads: [T10000A], mount: 16, unmount: 23, seek: 46, ended: 2012, sources: *recalled}
  - {type: T10000C, writes: [T10000C], reads: [T10000B, T10000A], mount: 13, unmount: 23, seek: 57, ended: 2015, sources: *recalled}
  - {type: T10000D, writes: [T10000D], reads: [T10000C, T10000B, T10000A], mount: 13, unmount: 23, seek: 50, ended: 2021, sources: *recalled}

  - {type: CD, also: [CD-ROM], writes: [CD-R, CD-RW], reads: [CD-ROM], mount: 10, unmount: 3, seek: 0.11, ended: 2010,
     sources: {obsolescence: [seek], unverified: [writes, reads, mount, unmount, ended]}}
  - {type: DVD, also: [DVD-ROM], writes: [DVD-R, DVD+R, DVD+R DL, DVD-RW, DVD+RW, DVD-RAM, CD-R, CD-RW], reads: [DVD-ROM, CD-ROM],
     mount: 15, unmount: 3, seek: 0.15, price: 30, sources: *recalled}
  - {type: BD, writes: [BD-R, BD-RE, DVD-R, DVD+R, DVD+R DL, DVD-RW, DVD+RW, DVD-RAM, CD-R, CD-RW], reads: [DVD-ROM, CD-ROM],
     mount: 20, unmount: 3, seek: 0.18, price: 100, sources: *recalled}
  - {type: MO-90, writes: [MO-90], mount: 8, unmount: 4, seek: 0.025, ended: 2010, sources: *recalled}
  - {type: MO-130, writes: [MO-130], mount: 6, unmount: 4, seek: 0.019, ended: 2010,
     sources: {obsolescence: [seek], unverified: [writes, mount, unmount, ended]}}
  - {type: UDO, writes: [UDO], mount: 5, unmount: 3, seek: 0.035, ended: 2009, sources: *recalled}
  - {type: UDO2, writes: [UDO2], reads: [UDO], mount: 5, unmount: 3, seek: 0.035, ended: 2009, sources: *recalled}

  # That paper's invented devices. The mount includes its robot's 8 seconds, and the seek is C / 2KV.
  - {type: device-a, writes: [device-a], mount: 28, unmount: 10, seek: 28.571, sources: &device {data-rate: [writes, mount, unmount, seek]}}
  - {type: device-b, writes: [device-b], mount: 48, unmount: 15, seek: 83.333, sources: *device}
  - {type: device-c, writes: [device-c], mount: 13, unmount: 5, seek: 7.143, sources: *device}
  - {type: device-d, writes: [device-d], mount: 18, unmount: 5, seek: 125, sources: *device}
  - {type: device-e, writes: [device-e], mount: 23, unmount: 15, seek: 52.083, sources: *device}
  - {type: device-f, writes: [device-f], mount: 13, unmount: 5, seek: 7.143, sources: *device}
