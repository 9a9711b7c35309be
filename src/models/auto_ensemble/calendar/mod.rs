//! What recurs on the calendar: dates, named holidays, days of the month and weeks of the year.

mod memory;
mod places;

pub use memory::{Departure, Memory, Record};
pub use places::{DAYS_IN_A_YEAR, Dates, Kind, Place};

use super::tape::Tape;

/// Where a row stands on the calendar.
#[derive(Clone, Copy, Default)]
pub struct Moment {
    /// Since 1970.
    pub day: f64,
    pub occasion: f64,
    /// Counts the stretches whose rows are one visit: parts of a day, or single rows.
    pub stretch: f64,
}

/// What a series' calendar looks like.
#[derive(Clone, Copy)]
pub struct Almanac {
    pub dates: Dates,
    /// Each has a memory of its own.
    pub parts_of_day: usize,
    /// The least that a usual error is taken to be.
    pub least_error: f64,
}

#[derive(Clone, Default)]
pub struct Calendar {
    pub memories: Vec<Memory>,
    /// From the first row to the last.
    pub days: f64,
    /// The visit under way, with its sums of departures, of those expected, and of their units.
    open: Moment,
    sums: [f64; 3],
    /// What is expected of all its rows, in units. It only spares looking that up for each.
    open_departure: Option<Departure>,
}

impl Moment {
    /// Whether both are of one visit, and have the same places.
    fn is_like(self, other: Self) -> bool {
        let key = |own: Self| (own.day.floor(), own.occasion.to_bits());
        self.stretch == other.stretch && key(self) == key(other)
    }
}

impl Almanac {
    fn part(self, moment: Moment) -> usize {
        match self.parts_of_day {
            1 => 0,
            parts => (moment.stretch as i64).rem_euclid(parts as i64) as usize,
        }
    }
}

impl Calendar {
    /// One that starts after this many ordinary days.
    pub fn after(days: f64) -> Self {
        Self { days, ..Self::default() }
    }

    /// Departures are remembered as multiples of a unit, which comes with each row.
    pub fn expected(&self, almanac: Almanac, moment: Moment, unit: f64) -> Departure {
        let known = self.open_departure.filter(|_| moment.is_like(self.open));
        let own = known.unwrap_or_else(|| self.look_up(almanac, moment));
        Departure { size: own.size * unit, doubt: own.doubt * unit, ..own }
    }

    fn look_up(&self, almanac: Almanac, moment: Moment) -> Departure {
        let places = places::places(almanac.dates, moment.day, moment.occasion);
        let memory = self.memories.get(almanac.part(moment));
        memory.map(|memory| memory.expected(&places)).unwrap_or_default()
    }

    /// `sizes` are the row's departure, the one expected, and their unit.
    pub fn learn(&mut self, almanac: Almanac, moment: Moment, sizes: [f64; 3]) {
        if self.sums[2] > 0.0 {
            self.days += moment.day - self.open.day;
        }
        self.memories.resize_with(almanac.parts_of_day, Memory::default);
        if moment.stretch != self.open.stretch {
            let (Moment { day, occasion, .. }, [departure, expected, unit]) =
                (self.open, self.sums);
            let places = places::places(almanac.dates, day, occasion);
            let years = self.days / DAYS_IN_A_YEAR;
            let memory = &mut self.memories[almanac.part(self.open)];
            memory.assume_error(almanac.least_error);
            memory.learn(&places, departure / unit, expected / unit, years);
            self.sums = [0.0; 3];
        }
        if almanac.parts_of_day > 1 && !moment.is_like(self.open) {
            self.open_departure = Some(self.look_up(almanac, moment));
        }
        self.open = moment;
        self.sums.iter_mut().zip(sizes).for_each(|(sum, size)| *sum += size);
    }

    pub fn transfer(&mut self, almanac: Almanac, tape: &mut Tape<'_>) {
        tape.part("visit", |tape| {
            let Moment { day, occasion, stretch } = &mut self.open;
            tape.numbers([&mut self.days, day, occasion, stretch]);
            tape.numbers(&mut self.sums);
        });
        let parts = ("memory", almanac.parts_of_day);
        tape.list(parts, &mut self.memories, Memory::default, Memory::transfer);
    }
}
