//! The attributes in summary and file records.

use binrw::BinRead;
use unspool_core::{CodePage, Entry, RecordFormat, Time, field};
use unspool_formats::archive::Probe;

mod summary {
    pub const TEXTS: [(u16, &str); 6] = [
        (2, "command"),
        (3, "comment"),
        (4, "user"),
        (8, "system_version"),
        (9, "node"),
        (12, "backup_version"),
    ];
    pub const DATE: u16 = 6;
    pub const GROUP_SIZE: u16 = 14;
}

mod file {
    pub const NAME: u16 = 0x2A;
    pub const OWNER: u16 = 0x2F;
    pub const PROTECTION: u16 = 0x30;
    pub const CHARACTERISTICS: u16 = 0x33;
    pub const RECORD_ATTRIBUTES: u16 = 0x34;
    pub const REVISION: u16 = 0x35;
    pub const CREATED: u16 = 0x36;
    pub const REVISED: u16 = 0x37;
    pub const EXPIRES: u16 = 0x38;
    pub const BACKED_UP: u16 = 0x39;
}

/// What RMS keeps in a file's header.
#[derive(BinRead, Clone, Copy, Default)]
#[br(little)]
pub(super) struct RecordAttributes {
    kind: u8,
    pub flags: u8,
    #[br(pad_after = 4)]
    pub record_size: u16,
    /// The block that holds the end of the file, with its more significant half first.
    end_block: [u16; 2],
    #[br(pad_after = 1)]
    first_free_byte: u16,
    pub control_size: u8,
    longest_record: u16,
}

impl RecordAttributes {
    pub fn format(&self) -> &'static str {
        ["UDF", "FIX", "VAR", "VFC", "STM", "STMLF", "STMCR"]
            .get(usize::from(self.kind & 0xF))
            .unwrap_or(&"UDF")
    }

    pub fn is_sequential(&self) -> bool {
        self.kind >> 4 == 0
    }

    pub fn size(&self) -> u64 {
        let end_block = u64::from(self.end_block[0]) << 16 | u64::from(self.end_block[1]);
        end_block.checked_sub(1).map_or(0, |whole| whole * 512 + u64::from(self.first_free_byte))
    }
}

/// Each has a size, a type and a value.
pub(super) struct Attributes<'r>(Vec<(u16, &'r [u8])>);

impl<'r> Attributes<'r> {
    pub fn parse(record: &'r [u8]) -> Self {
        // The record starts with its structure level.
        let mut rest = record.get(2..).unwrap_or_default();
        let next = || {
            let [size, kind] = [0, 2].map(|at| field::array(rest, at).map(u16::from_le_bytes));
            Some((kind.filter(|&kind| kind != 0)?, &rest.split_off(..4 + usize::from(size?))?[4..]))
        };
        Self(std::iter::from_fn(next).collect())
    }

    fn get(&self, wanted: u16) -> Option<&'r [u8]> {
        self.0.iter().find(|(kind, _)| *kind == wanted).map(|(_, value)| *value)
    }

    fn word(&self, kind: u16, at: usize) -> Option<u16> {
        field::array(self.get(kind)?, at).map(u16::from_le_bytes)
    }

    /// Tenths of a microsecond since 17 November 1858, in local time.
    fn time(&self, kind: u16) -> Option<Time> {
        const SECONDS_TO_1970: i64 = 3_506_716_800;
        let ticks =
            field::array(self.get(kind)?, 0).map(i64::from_le_bytes).filter(|&ticks| ticks > 0)?;
        Some(
            Time::unix(ticks / 10_000_000 - SECONDS_TO_1970, (ticks % 10_000_000) as u32 * 100)?
                .zoneless(),
        )
    }

    pub fn group_size(&self) -> Option<usize> {
        self.word(summary::GROUP_SIZE, 0).map(Into::into)
    }

    pub fn summary(&self) -> Probe {
        let mut probe = Probe::default();
        for (kind, key) in summary::TEXTS {
            probe.set(
                key,
                field::unpadded(&CodePage::LATIN_1.decode(self.get(kind).unwrap_or_default())),
            );
        }
        self.time(summary::DATE).inspect(|date| probe.set("date", date));
        self.group_size().inspect(|size| probe.set("group_size", size));
        probe
    }

    pub fn name(&self) -> &'r [u8] {
        self.get(file::NAME).unwrap_or_default()
    }

    pub fn is_directory(&self) -> bool {
        self.word(file::CHARACTERISTICS, 0).is_some_and(|bits| bits & 0x2000 != 0)
    }

    /// Whether the file is marked to be saved without its data, as paging files are.
    pub fn is_no_backup(&self) -> bool {
        self.word(file::CHARACTERISTICS, 0).is_some_and(|bits| bits & 0x0002 != 0)
    }

    pub fn records(&self) -> RecordAttributes {
        self.get(file::RECORD_ATTRIBUTES).and_then(field::parse).unwrap_or_default()
    }

    pub fn describe(&self, entry: &mut Entry) {
        entry.created = self.time(file::CREATED);
        entry.modified = self.time(file::REVISED).or(entry.created);
        self.time(file::EXPIRES).inspect(|time| entry.set_attribute("expires", time));
        self.time(file::BACKED_UP).inspect(|time| entry.set_attribute("backed_up", time));
        self.word(file::REVISION, 0).inspect(|revision| entry.set_attribute("revision", revision));
        if let [Some(member), Some(group)] = [0, 2].map(|at| self.word(file::OWNER, at)) {
            (entry.owner.uid, entry.owner.gid) = (Some(member.into()), Some(group.into()));
            entry.set_attribute("uic", format!("[{group:o},{member:o}]"));
        }
        if let Some(denied) = self.word(file::PROTECTION, 0) {
            let rights = |class: usize| {
                "RWED"
                    .chars()
                    .enumerate()
                    .filter(move |(bit, _)| denied >> (4 * class + bit) & 1 == 0)
                    .map(|(_, right)| right)
            };
            let classes = "SOGW"
                .chars()
                .enumerate()
                .map(|(class, letter)| format!("{letter}:{}", rights(class).collect::<String>()));
            entry.set_attribute("protection", classes.collect::<Vec<_>>().join(","));
        }
        let records = self.records();
        let length =
            if records.record_size > 0 { records.record_size } else { records.longest_record };
        entry.record_format = Some(RecordFormat::new(records.format(), length.into(), 0));
        entry.set_attribute(
            "organization",
            ["sequential", "relative", "indexed"]
                .get(usize::from(records.kind >> 4))
                .unwrap_or(&"other"),
        );
        let flags = ["fortran", "carriage-return", "print", "no-span"].into_iter().enumerate();
        entry.set_attribute(
            "record_attributes",
            flags
                .filter(|(bit, _)| records.flags >> bit & 1 != 0)
                .map(|(_, name)| name)
                .collect::<Vec<_>>()
                .join(","),
        );
        // With this, the file can be given its attributes again on VMS.
        entry.set_attribute(
            "fat",
            hex::encode(self.get(file::RECORD_ATTRIBUTES).unwrap_or_default()),
        );
    }
}
