//! Which routes of `src/routes.rs` have been taken, and under which conditions.

use std::collections::{BTreeMap, BTreeSet};

/// Every route must be taken under each of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    Threads,
    Window,
    Period,
}

#[derive(Default)]
pub struct Ledger(BTreeMap<&'static str, BTreeSet<Condition>>);

impl Ledger {
    /// Notes the routes taken since the last call under these conditions. The counts belong to the whole process, so no
    /// other test may be running.
    pub fn note(&mut self, conditions: impl Fn(&str) -> Vec<Condition>) {
        for (route, count) in sphgrid::take_route_counts() {
            self.0.entry(route).or_default().extend(if count > 0 { conditions(route) } else { Vec::new() });
        }
    }

    /// Fails by name for each route, but the `excused` ones, that has not been taken under every condition.
    #[track_caller]
    pub fn assert_complete(&self, excused: &[&str], advice: &str) {
        let mut missing = Vec::new();
        for (route, met) in self.0.iter().filter(|(route, _)| !excused.contains(route)) {
            let all = [Condition::Threads, Condition::Window, Condition::Period];
            missing.extend(all.iter().filter(|one| !met.contains(one)).map(|one| format!("{route} with {one:?}")));
        }
        assert!(!self.0.is_empty() && missing.is_empty(), "never taken: {}. {advice}", missing.join(", "));
    }
}
