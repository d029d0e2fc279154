//! Passing some entries of one view on to the output of another.

use super::image_range::ImageRange;
use super::{Output, Sink};
use crate::model::{Entry, Name, Result, SectorSurvey};
use crate::report::Report;

impl Output<'_> {
    /// Runs `walk` on the view `view_id`, and adds some of its entries to this output.
    ///
    /// `select` returns the names that an entry is to have here, or `None` to leave it out. The
    /// findings of the walk are dropped, but an entry that has lost data is reported as usual.
    pub fn add_from_view(
        &mut self,
        view_id: &str,
        walk: impl FnOnce(&mut Output<'_>) -> Result<()>,
        select: impl FnMut(&Entry) -> Option<Vec<Name>>,
    ) -> Result<()> {
        let options = self.options;
        let report = Report::new(&self.report.observer().progress_only());
        let mut sink = Transfer { target: self, view_id, select, current: None };
        walk(&mut Output::new(&mut sink, options, &report))
    }
}

/// The sink that passes the selected entries on.
struct Transfer<'t, 'a, F> {
    target: &'t mut Output<'a>,
    view_id: &'t str,
    select: F,
    /// The current entry as the target knows it, if it is selected.
    current: Option<Entry>,
}

impl<F: FnMut(&Entry) -> Option<Vec<Name>>> Sink for Transfer<'_, '_, F> {
    fn begin(&mut self, entry: &Entry) -> Result<bool> {
        let Some(names) = (self.select)(entry) else { return Ok(false) };
        let mut renamed = entry.clone();
        renamed.names = names;
        if !self.target.assign_path(&mut renamed) {
            return Ok(false);
        }
        let is_wanted = self.target.sink.begin(&renamed)?;
        self.current = Some(renamed);
        Ok(is_wanted)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.target.sink.write(bytes)
    }

    fn hole(&mut self, length: u64) -> Result<()> {
        self.target.sink.hole(length)
    }

    fn end(&mut self, mut entry: Entry) -> Result<()> {
        let Some(renamed) = self.current.take() else { return Ok(()) };
        entry.path = renamed.path;
        entry.names = renamed.names;
        entry.set_attribute("view", self.view_id);
        self.target.end_entry(entry, ImageRange::Unknown)
    }

    fn is_listing(&self) -> bool {
        self.target.sink.is_listing()
    }

    fn survey(&self) -> Option<&SectorSurvey> {
        self.target.survey()
    }
}
