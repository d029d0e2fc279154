//! The directory of a partitioned data set, and the ISPF statistics in it.

use unspool_core::{CodePage, Entry, EntryKind, Name, Place, Time, field};

/// A relative track and a record on it: where a member starts.
pub(super) type Ttr = u32;

pub(super) struct Member {
    name: [u8; 8],
    pub ttr: Ttr,
    pub is_alias: bool,
    user_data: Vec<u8>,
}

/// Adds the members in a directory block. Returns whether it was the last block in use.
pub(super) fn read_block(block: &[u8], members: &mut Vec<Member>) -> bool {
    const ALIAS: u8 = 0x80;
    const HALFWORDS: u8 = 0x1F;
    let used = field::array(block, 0).map_or(0, u16::from_be_bytes);
    let mut rest = block.get(2..usize::from(used).min(block.len())).unwrap_or_default();
    while let Some((name, more)) = rest.split_first_chunk::<8>() {
        if *name == [0xFF; 8] {
            return true;
        }
        let [t1, t2, record, flags, more @ ..] = more else { break };
        let Some((user_data, more)) = more.split_at_checked(2 * usize::from(flags & HALFWORDS))
        else {
            break;
        };
        let ttr = u32::from_be_bytes([0, *t1, *t2, *record]);
        members.push(Member {
            name: *name,
            ttr,
            is_alias: flags & ALIAS != 0,
            user_data: user_data.to_vec(),
        });
        rest = more;
    }
    false
}

impl Member {
    pub fn entry(&self, page: CodePage, place: Place) -> Entry {
        let raw = &self.name
            [..self.name.iter().rposition(|&byte| byte != 0x40).map_or(0, |last| last + 1)];
        let mut entry = Entry::new(EntryKind::File, vec![Name::new(raw, &page.decode(raw))], place);
        entry.set_attribute("ttr", format!("{:06X}", self.ttr));
        entry.set_attribute("user_data", hex::encode(&self.user_data));
        if self.is_alias {
            entry.set_attribute("alias", true);
        }
        statistics(&self.user_data, page, &mut entry);
        entry
    }
}

/// Two decimal digits in a byte.
fn packed(byte: u8) -> Option<u8> {
    (byte >> 4 < 10 && byte & 0xF < 10).then(|| 10 * (byte >> 4) + (byte & 0xF))
}

/// A date packed as `0cyydddF`, where `c` counts centuries from 1900.
fn date(bytes: &[u8]) -> Option<Time> {
    let &[century @ 0..=1, year, day, last] = bytes else { return None };
    let day = 10 * i16::from(packed(day)?)
        + i16::from(packed(last >> 4).filter(|_| matches!(last & 0xF, 0xC | 0xF))?);
    Time::ordinal_day(1900 + 100 * i16::from(century) + i16::from(packed(year)?), day)
}

/// Load modules have other things in their user data, so all the fields must make sense.
fn statistics(data: &[u8], page: CodePage, entry: &mut Entry) -> Option<()> {
    /// Set where the counts of lines are repeated at the end, with 32 bits.
    const EXTENDED: u8 = 0x20;
    let &[version, level, flags, seconds, ..] =
        Some(data).filter(|data| matches!(data.len(), 30 | 40))?
    else {
        return None;
    };
    let (created, changed) = (date(&data[4..8])?, date(&data[8..12])?.utc_fields());
    let [month, day, ..] = changed.rest;
    entry.modified = Some(Time::civil(
        changed.year,
        [month, day, packed(data[12])?, packed(data[13])?, packed(seconds)?],
        0,
    )?);
    entry.created = Some(created);
    entry.owner.user = Some(field::unpadded(&page.decode(&data[20..28])).to_owned());
    entry.set_attribute("ispf.version", format!("{version:02}.{level:02}"));
    let counts = if flags & EXTENDED != 0 && data.len() == 40 {
        data[28..].chunks(4)
    } else {
        data[14..20].chunks(2)
    };
    for (key, bytes) in
        ["ispf.lines", "ispf.initial_lines", "ispf.modified_lines"].into_iter().zip(counts)
    {
        entry.set_attribute(
            key,
            bytes.iter().fold(0_u32, |count, &byte| count << 8 | u32::from(byte)),
        );
    }
    Some(())
}
