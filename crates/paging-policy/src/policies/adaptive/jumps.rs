//! The places that probes have jumped between, and which tends to follow which.

use crate::Probe;

/// Past this many, the place that has been left longest is forgotten for a new one.
const MAX_PLACES: usize = 16;

#[derive(Debug)]
struct VisitedPlace {
    probe: Probe,
    visits: u32,
    last_jump: u64,
    /// How often each other place came next.
    followed_by: [u32; MAX_PLACES],
}

#[derive(Debug, Default)]
pub(super) struct JumpHistory {
    places: Vec<VisitedPlace>,
    jumps: u64,
    here: usize,
}

impl JumpHistory {
    /// Poses that differ by less than `reach` are one place.
    pub(super) fn record_jump(&mut self, from: &Probe, to: &Probe, reach: f64) {
        self.jumps += 1;
        let left = self.find(from, reach);
        self.here = self.find(to, reach);
        self.places[self.here].visits += 1;
        self.places[left].followed_by[self.here] += 1;
    }

    /// The places that the next jump may go to, each with that chance. The likeliest is first.
    pub(super) fn likely_next(&self) -> impl Iterator<Item = (&Probe, f64)> {
        // What has followed this place tells most, and then what is visited often.
        let odds = |index: usize| match self.places.get(index) {
            Some(place) if index != self.here => 1 + place.visits + 4 * self.places[self.here].followed_by[index],
            _ => 0,
        };
        let mut ranked: [_; MAX_PLACES] =
            std::array::from_fn(|index| (odds(index), self.places.get(index).map(|place| place.last_jump), index));
        let total: u32 = ranked.iter().map(|(odds, ..)| odds).sum();
        ranked.sort_unstable();
        let likely = ranked.into_iter().rev().filter(|&(odds, ..)| odds > 0);
        likely.map(move |(odds, _, index)| (&self.places[index].probe, f64::from(odds) / f64::from(total)))
    }

    fn find(&mut self, probe: &Probe, reach: f64) -> usize {
        let geometry = &probe.geometry;
        let same = |VisitedPlace { probe: other, .. }: &VisitedPlace| {
            other.geometry.shape == geometry.shape && other.geometry.to_world.abs_diff_eq(geometry.to_world, reach)
        };
        let index = self.places.iter().position(same).unwrap_or_else(|| {
            let new = VisitedPlace { probe: probe.clone(), visits: 0, last_jump: 0, followed_by: [0; MAX_PLACES] };
            if self.places.len() < MAX_PLACES {
                self.places.push(new);
                return self.places.len() - 1;
            }
            let oldest = (0..MAX_PLACES).min_by_key(|&index| self.places[index].last_jump).unwrap_or(0);
            self.places[oldest] = new;
            self.places.iter_mut().for_each(|place| place.followed_by[oldest] = 0);
            oldest
        });
        self.places[index].probe.clone_from(probe);
        self.places[index].last_jump = self.jumps;
        index
    }
}
