//! The part of the report that shows a plan.

use std::collections::BTreeMap;

use unspool_core::text::counted;
use unspool_core::{Time, units};

use super::{Page, charts};
use crate::plan::{Plan, Step};

/// How many of the most urgent media are listed, and drawn apart from the rest.
const URGENT: usize = 25;

impl Page<'_> {
    pub(super) fn plan(&mut self, plan: &Plan) {
        if plan.media.is_empty() {
            return;
        }
        let left_out = plan.media.iter().filter(|step| step.left_out.is_some()).count();
        let mut lead = format!(
            "{} not safe yet, with about {}.",
            counted(plan.media.len() as u64, "medium is", "media are"),
            units::format_bytes(plan.bytes as f64)
        );
        lead.extend(
            plan.finish.map(|finish| format!(" The drives would be done on {}.", finish.day())),
        );
        lead.extend((left_out > 0).then(|| format!(" The plan leaves out {left_out}.")));
        lead.extend(plan.missing_drives.iter().map(|drive| {
            format!(" A drive of type {} would read {}.", drive.drive_type, drive.media)
        }));
        let made =
            plan.made.map(|made| format!("As planned on {}. ", made.day())).unwrap_or_default();
        self.html.leaf("h2", "The migration plan").leaf("p", lead).leaf_with(
            "p",
            &[("class", &"soft")],
            format!("{made}Times are modelled."),
        );

        let mut lanes = BTreeMap::<_, Vec<_>>::new();
        for (rank, slot) in plan
            .media
            .iter()
            .enumerate()
            .filter_map(|(rank, step)| Some((rank, step.slot.as_ref()?)))
        {
            lanes.entry(slot.drive.as_str()).or_default().push((
                slot.start.unix_seconds() as f64..slot.end.unix_seconds() as f64,
                rank < URGENT,
            ));
        }
        if !lanes.is_empty() {
            let day = |seconds: f64| {
                Time::unix(seconds as i64, 0).map(|time| time.day()).unwrap_or_default()
            };
            let caption = format!(
                "Timeline: when each drive is busy. The taller bars are the {URGENT} most urgent media"
            );
            charts::timeline(
                self.html,
                &caption,
                &lanes,
                plan.deadline.map(|day| day.unix_seconds() as f64 + 86_400.0),
                day,
            );
        }
        self.table(
            &["Medium", "Next", "When", "Why"],
            &plan.media[..plan.media.len().min(URGENT)],
            |page, step: &Step| {
                let slot = step
                    .slot
                    .as_ref()
                    .map(|slot| format!("{}, drive {}", slot.start.day(), slot.drive));
                let when =
                    slot.or(step.left_out.map(|_| "left out".to_owned())).unwrap_or_default();
                page.medium(&step.id);
                page.cells("td", &[step.action.to_string(), when, step.reasons.join(". ")]);
            },
        );
    }
}
