//! Finds how to make the amount over a period by adding and subtracting accumulations.
//!
//! The times are the nodes of a graph, and each accumulation is an edge between its start and its
//! end. A route from the period's start to its end gives the terms: a step forwards adds an
//! accumulation, and a step backwards subtracts one. For example, hours 2 to 3 are the total from 0
//! to 3 minus the total from 0 to 2.

use std::collections::hash_map::{Entry, HashMap};
use std::collections::VecDeque;

/// The period of an accumulation, in seconds. Only intervals of the same `series` are combined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub series: i64,
    pub start: i64,
    pub end: i64,
}

/// A series and a time.
type Moment = (i64, i64);

/// Returns, for each `wanted` interval, the fewest intervals `at_hand` that make it exactly. Each
/// term is an index into `at_hand`, and whether that interval is added. A plain sum is preferred to
/// one that subtracts. The list of terms is empty if there is no way.
///
/// ```
/// use smoothier_assembly::{compose, Interval};
///
/// let hours = |start, end| Interval { series: 1, start, end };
/// let found = compose(&[hours(0, 2), hours(0, 3), hours(3, 4)], &[hours(2, 4), hours(1, 2)]);
/// assert_eq!(found, [vec![(0, false), (1, true), (2, true)], vec![]]);
/// ```
pub fn compose(at_hand: &[Interval], wanted: &[Interval]) -> Vec<Vec<(usize, bool)>> {
    let mut graph = Graph { steps: HashMap::new(), islands: HashMap::new() };
    for (index, &Interval { series, start, end }) in at_hand.iter().enumerate() {
        graph.steps.entry((series, start)).or_default().push((end, index));
        graph.steps.entry((series, end)).or_default().push((start, index));
    }
    graph.find_islands();
    let find = |&wanted: &Interval| {
        let [from, to] =
            [wanted.start, wanted.end].map(|time| graph.islands.get(&(wanted.series, time)));
        // Without this check, each gap in a long record would cost a search of the whole record.
        from.filter(|_| from == to)?;
        graph
            .route(wanted, |now, next| now < next && next <= wanted.end)
            .or_else(|| graph.route(wanted, |_, _| true))
    };
    wanted.iter().map(|wanted| find(wanted).unwrap_or_default()).collect()
}

/// The moments at which intervals start or end, joined by those intervals.
struct Graph {
    /// For each moment, the other end and the index of every interval that starts or ends there.
    steps: HashMap<Moment, Vec<(i64, usize)>>,
    /// A label for each moment. Moments that are joined, however indirectly, have the same label.
    islands: HashMap<Moment, Moment>,
}

impl Graph {
    /// Labels each moment with the first moment of its island that was visited.
    fn find_islands(&mut self) {
        for &first in self.steps.keys() {
            let mut pending = vec![first];
            while let Some(moment) = pending.pop() {
                if let Entry::Vacant(slot) = self.islands.entry(moment) {
                    slot.insert(first);
                    pending.extend(self.steps[&moment].iter().map(|&(time, _)| (first.0, time)));
                }
            }
        }
    }

    /// Finds the shortest route over the `wanted` interval, by a breadth-first search. `allowed`
    /// says whether a step from one time to another may be taken.
    fn route(
        &self,
        wanted: Interval,
        allowed: impl Fn(i64, i64) -> bool,
    ) -> Option<Vec<(usize, bool)>> {
        let mut came_from = HashMap::from([(wanted.start, (wanted.start, 0))]);
        let mut pending = VecDeque::from([wanted.start]);
        while !came_from.contains_key(&wanted.end) {
            let now = pending.pop_front()?;
            let steps = &self.steps[&(wanted.series, now)];
            // The start of a model's run leads to every total, so a step that reaches the end is
            // taken without trying the others.
            let last = steps.iter().position(|&(next, _)| next == wanted.end);
            for &(next, index) in last.map_or(&steps[..], |last| &steps[last..=last]) {
                if let (true, Entry::Vacant(slot)) = (allowed(now, next), came_from.entry(next)) {
                    slot.insert((now, index));
                    pending.push_back(next);
                }
            }
        }
        let (mut route, mut now) = (Vec::new(), wanted.end);
        while now != wanted.start {
            let (before, index) = came_from[&now];
            route.push((index, before < now));
            now = before;
        }
        route.reverse();
        Some(route)
    }
}
