//! The settings that the caller gives to the planner.

use unspool_core::{Result, Time};

use super::hours::Day;
use super::site::Site;
use super::technology::Technology;

/// The settings for a plan. Start from `PlanOptions::default()` and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlanOptions {
    /// The site that does the work. Without a site, media are ranked but not scheduled.
    pub site: Site,
    /// The types of media and drives. The default is [`Technology::built_in`].
    pub technology: Option<Technology>,
    /// The first day of work. The default is the site's start date, or else today.
    pub start: Option<Time>,
    /// The last day of work. The default is the site's deadline, if the site has one.
    pub deadline: Option<Time>,
}

impl PlanOptions {
    /// Returns the caller's technology table, or else the built-in one.
    pub(crate) fn technology_table(&self) -> Result<Technology> {
        match &self.technology {
            Some(table) => Ok(table.clone()),
            None => Technology::built_in(),
        }
    }

    /// Returns the day on which work starts.
    pub(super) fn first_day(&self) -> Day {
        let chosen = self.start.map(Day::of).or(self.site.start);
        chosen.unwrap_or_else(|| Day::of(Time::now()))
    }

    /// Returns the last day on which work may be done, if there is a deadline.
    pub(super) fn last_day(&self) -> Option<Day> {
        self.deadline.map(Day::of).or(self.site.deadline)
    }
}
