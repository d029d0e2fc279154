//! The migration planner, and the order in which to get files back. All its times are modelled.

pub use unspool_migrate::plan::{
    Action, Cost, MissingDrive, Obstacle, Plan, PlanOptions, Site, Slot, Step, Target, Technology,
};
pub use unspool_migrate::recall::{
    Algorithm, Mount, Recall, RecallOptions, Retrieval, Simulation, Unavailable, Workload,
};

pub use crate::collection::campaign::{Campaign, Progress, StepState, carry_out};
