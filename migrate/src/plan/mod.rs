//! The migration planner: what to move first, with which drive, how long it takes, and the cost.
//!
//! A plan has three inputs: the catalog, the [`Site`] with its drives and working hours, and the
//! [`Technology`] table of the types of media and drives. [`plan()`] works in these steps:
//!
//! 1. `safety` finds the media whose content does not yet have enough good copies.
//! 2. `risk` scores each of those media, which gives the order of the work.
//! 3. `schedule` books a drive and a time for each medium, in that order.
//! 4. `cover` finds the fewest drives to buy for the media that the site cannot read.
//! 5. `cost` estimates what it costs to keep the data on each type of new medium.
//!
//! All times and costs come from a model. Nothing here touches a drive.

mod cost;
mod cover;
mod document;
mod hours;
mod options;
mod planner;
mod risk;
mod safety;
mod schedule;
pub(crate) mod site;
pub(crate) mod technology;
mod value;

pub use cost::{Cost, Target};
pub use document::{Action, MissingDrive, Obstacle, Plan, Slot, Step};
pub use options::PlanOptions;
pub use planner::plan;
pub(crate) use risk::is_failing;
pub use safety::{Holding, is_safe};
pub use site::Site;
pub use technology::Technology;
