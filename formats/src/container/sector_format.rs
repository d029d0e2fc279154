//! How a container stores each sector of a track.

use std::sync::Arc;

use unspool_core::TrackMode;

use crate::block::Store;
use crate::cd;
use crate::cd::track::{StoredForm, StoredSectors, Strided};

/// The part of each sector that is stored, and whether the sector's subchannel follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SectorFormat {
    pub form: StoredForm,
    pub has_subchannel: bool,
}

impl SectorFormat {
    /// Sectors of this `form`, with nothing between them.
    pub const fn new(form: StoredForm) -> Self {
        Self { form, has_subchannel: false }
    }

    /// Returns the format in which a sector of a track of this `mode` takes up `bytes`, if any.
    pub fn of_size(mode: TrackMode, bytes: u64) -> Option<Self> {
        let forms: &[StoredForm] = match mode {
            TrackMode::Audio => &[StoredForm::AUDIO],
            _ => &[StoredForm::Data, StoredForm::Form2, StoredForm::Mode2, StoredForm::Raw],
        };
        for &form in forms {
            for has_subchannel in [false, true] {
                let format = Self { form, has_subchannel };
                if format.stride() == bytes {
                    return Some(format);
                }
            }
        }
        None
    }

    /// Returns the number of bytes from the start of one sector to the start of the next.
    pub fn stride(self) -> u64 {
        let subchannel_bytes = if self.has_subchannel { cd::SUBCHANNEL_BYTES } else { 0 };
        (self.form.bytes() + subchannel_bytes) as u64
    }

    /// Sets the byte order of audio samples. A format for data is returned unchanged.
    pub fn with_audio_byte_order(self, is_big_endian: bool) -> Self {
        if !self.form.is_audio() {
            return self;
        }
        Self { form: StoredForm::Audio { is_big_endian }, ..self }
    }

    /// Returns the sectors that `store` holds in this format from `offset` on.
    pub fn stored_in(self, store: Arc<dyn Store>, offset: u64) -> StoredSectors {
        let sectors = Strided::new(store, offset, self.stride());
        let mut subchannel = None;
        if self.has_subchannel {
            let offset = offset.saturating_add(self.form.bytes() as u64);
            subchannel = Some(Strided { offset, ..sectors.clone() });
        }
        StoredSectors { form: self.form, sectors, subchannel }
    }
}

/// What a track holds, and how its sectors are stored.
#[derive(Clone, Copy, Debug)]
pub(super) struct TrackType {
    pub mode: TrackMode,
    pub format: SectorFormat,
}

impl TrackType {
    /// A track whose subchannel is not stored.
    pub const fn new(mode: TrackMode, form: StoredForm) -> Self {
        Self { mode, format: SectorFormat::new(form) }
    }

    /// Returns the same type, with the subchannel stored after each sector.
    pub const fn with_subchannel(mut self) -> Self {
        self.format.has_subchannel = true;
        self
    }

    /// Looks up one of cdrdao's names for a type of track. CHD uses the same names.
    pub fn from_cdrdao_name(name: &str) -> Option<Self> {
        let track_type = match name.to_ascii_uppercase().as_str() {
            "AUDIO" => Self::new(TrackMode::Audio, StoredForm::AUDIO),
            "MODE1" => Self::new(TrackMode::Mode1, StoredForm::Data),
            "MODE1_RAW" => Self::new(TrackMode::Mode1, StoredForm::Raw),
            "MODE2" | "MODE2_FORM_MIX" => Self::new(TrackMode::Mode2, StoredForm::Mode2),
            "MODE2_FORM1" => Self::new(TrackMode::Mode2, StoredForm::Data),
            "MODE2_FORM2" => Self::new(TrackMode::Mode2, StoredForm::Form2),
            "MODE2_RAW" => Self::new(TrackMode::Mode2, StoredForm::Raw),
            _ => return None,
        };
        Some(track_type)
    }
}
