//! The list of what goes wrong where on the medium of a scripted drive.

use std::collections::HashMap;

/// The count for a fault that happens every time.
pub(crate) const ALWAYS: u32 = u32::MAX;

/// The faults of a medium, each at the number of a block or the address of a sector.
pub(crate) struct FaultScript<F> {
    faults: HashMap<u64, ScriptedFault<F>>,
}

/// A fault, and the number of times that it is still to happen.
struct ScriptedFault<F> {
    fault: F,
    remaining: u32,
}

impl<F> Default for FaultScript<F> {
    fn default() -> Self {
        Self { faults: HashMap::new() }
    }
}

impl<F: Copy> FaultScript<F> {
    /// Makes `fault` happen at each of `places` the next `times` that the place is read. This
    /// replaces any fault that the place had.
    pub fn set(&mut self, places: impl IntoIterator<Item = u64>, fault: F, times: u32) {
        for place in places {
            self.faults.insert(place, ScriptedFault { fault, remaining: times });
        }
    }

    /// Returns how many more times the fault at `place` will happen.
    pub fn remaining(&self, place: u64) -> u32 {
        self.faults.get(&place).map_or(0, |scripted| scripted.remaining)
    }

    /// Returns the fault that happens as `place` is read now, if any, and counts it.
    pub(super) fn trigger(&mut self, place: u64) -> Option<F> {
        let scripted = self.faults.get_mut(&place)?;
        scripted.remaining = scripted.remaining.checked_sub(1)?;
        Some(scripted.fault)
    }
}
