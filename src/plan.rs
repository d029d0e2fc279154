//! The migration planner, and the order in which to read files back.
//!
//! [`Collection::plan`](crate::collection::Collection::plan) makes a [`Plan`], and [`carry_out`]
//! migrates its media. [`Collection::recall`](crate::collection::Collection::recall) makes a
//! [`Recall`]. All the times in both come from models of the drives.

pub use unspool_migrate::plan::{
    Action, Cost, MissingDrive, Obstacle, Plan, PlanOptions, Site, Slot, Step, Target, Technology,
};
pub use unspool_migrate::recall::{
    Algorithm, Mount, Recall, RecallOptions, Retrieval, Simulation, Unavailable, Workload,
};

pub use crate::collection::planning::campaign::{Campaign, Progress, StepState, carry_out};
