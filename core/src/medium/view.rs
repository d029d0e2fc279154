//! The traits that a format implements so that its media can be read.

use serde::{Deserialize, Serialize};

use crate::model::{Attributes, Result, SectorSurvey, SetAttribute};
use crate::options::ReadOptions;
use crate::report::Report;
use crate::walk::Output;

/// Describes a view, which is one way to see a medium's files: a label set, a name space or a
/// session.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ViewInfo {
    /// The name that selects the view. It is unique on the medium, and safe as a file name.
    pub id: String,
    /// The view's format, such as `ibm-sl` or `joliet`.
    pub format: String,
    /// The name that the view gives to the volume.
    pub label: Option<String>,
    /// What else the view records about the volume.
    #[serde(default)]
    pub attributes: Attributes,
}

impl ViewInfo {
    /// Describes a view whose id is its format. An empty `label` means that there is none.
    #[doc(hidden)]
    pub fn new(format: &str, label: &str) -> Self {
        Self {
            id: format.to_owned(),
            format: format.to_owned(),
            label: if label.is_empty() { None } else { Some(label.to_owned()) },
            attributes: Attributes::new(),
        }
    }

    /// Sets an attribute, unless its value is empty.
    #[doc(hidden)]
    pub fn set_attribute(&mut self, key: &str, value: impl ToString) {
        self.attributes.set(key, value);
    }
}

/// Reads the files of a medium in one format.
pub trait View: Send + Sync {
    /// Returns the description of the view.
    fn info(&self) -> &ViewInfo;

    /// Gives every entry to `out`.
    ///
    /// Damage is reported, and the walk goes on. The walk fails only if `out` fails, or if a
    /// source can no longer be opened.
    fn walk(&self, out: &mut Output<'_>) -> Result<()>;

    /// Returns whether the view only shows, in another shape, bytes that the default view
    /// delivers.
    fn is_derived(&self) -> bool {
        false
    }
}

/// Accounts for the bytes of a medium that the chosen view does not refer to.
pub trait Audit: Send + Sync {
    /// Makes a finding of each such range of bytes that is not blank, or that could not be read.
    fn audit(
        &self,
        chosen: &dyn View,
        others: &[&dyn View],
        options: &ReadOptions,
        report: &Report,
    ) -> Result<()>;

    /// Checks every sector. Returns `None` if the medium has no sectors.
    fn survey_sectors(
        &self,
        _views: &[&dyn View],
        _options: &ReadOptions,
    ) -> Result<Option<SectorSurvey>> {
        Ok(None)
    }

    /// Is called after each walk of the chosen view. If the medium is damaged, this adds to `out`
    /// what can be salvaged from `others`, and from the bytes that no view refers to.
    fn complete_chosen_view(
        &self,
        _chosen: &dyn View,
        _others: &[&dyn View],
        _out: &mut Output<'_>,
    ) -> Result<()> {
        Ok(())
    }

    /// Is called after each walk of any other view. If that view is damaged, this adds to `out`
    /// what can be salvaged from the bytes that no view refers to.
    fn complete_other_view(
        &self,
        _view: &dyn View,
        _others: &[&dyn View],
        _out: &mut Output<'_>,
    ) -> Result<()> {
        Ok(())
    }
}
