//! One thread's work: keeps a series in each lane of a filter until none are left.
//!
//! Each lane skips straight to its next row with a target, so every lane learns at every step,
//! whatever is missing. Between two such steps, the rows that have come due are forecast.
//! While every lane has complete rows ahead, they go to the filter a block at a time.

use super::draws::Streams;
use super::lane::{Cursor, Lane, Position, ROWS_PER_BLOCK};
use super::pass::Pass;
use crate::engine::results::Status;
use crate::engine::series::{Memory, Progress, Revision};
use crate::error::Result;
use crate::linalg::{Plain, Vector};
use crate::models::{Belief, Explanation, Filter, Predictions, Rows};
use crate::room;

pub struct Worker<'a> {
    pass: &'a Pass<'a>,
    filter: Box<dyn Filter>,
    lanes: Vec<Lane>,
    streams: Streams<'a>,
    rows: Rows,
    predictions: Predictions,
    /// Grown as far as it has been needed.
    block: Vec<Rows>,
    block_predictions: Vec<Predictions>,
    belief: Belief<Plain>,
    explanation: Explanation<f64>,
    scratch: Vector<Plain>,
    /// The first state of every series, if they all have the same.
    shared_start: Option<Vec<f64>>,
    /// Each lane's place while [`Self::pass_rows_before_due`] has it elsewhere.
    bookmarks: Vec<(Position, Vec<f64>)>,
    /// A state on its way out of the filter, until its size is known.
    stored: Vec<f64>,
    finished: Vec<(usize, Revision)>,
}

impl<'a> Worker<'a> {
    pub fn new(pass: &'a Pass<'a>) -> Self {
        let (job, series) = (pass.panel.job, pass.panel.groups.len());
        let (filter, design) = (job.filter_for(series), job.design);
        let (lanes, space) = (filter.lanes(), Plain::new(design.size));
        Self {
            pass,
            filter,
            lanes: (0..lanes).map(|_| Lane::default()).collect(),
            streams: Streams::new(lanes, Some(pass.monitor)),
            rows: Rows::new(design, lanes),
            predictions: Predictions::default(),
            block: Vec::new(),
            block_predictions: Vec::new(),
            belief: Belief::new(space),
            explanation: Explanation::default(),
            scratch: Vector::zero(space),
            shared_start: None,
            bookmarks: vec![Default::default(); lanes],
            stored: Vec::new(),
            finished: Vec::new(),
        }
    }

    /// Returns what each series has learned, if the pass keeps that.
    pub fn work(
        mut self,
        mut queue: impl Iterator<Item = usize>,
    ) -> Result<Vec<(usize, Revision)>> {
        let takes_blocks =
            self.pass.horizons == [1] && !self.pass.needs_beliefs && !self.pass.needs_explanations;
        loop {
            while takes_blocks && self.take_block() {
                self.pass.monitor.check()?;
            }
            for cursor in 0..self.pass.horizons.len() {
                while self.forecast_due_rows(cursor)? {}
            }
            let mut refilled = false;
            for lane in 0..self.lanes.len() {
                if self.lanes[lane].position.next == self.lanes[lane].series.len() {
                    self.finish(lane)?;
                    if let Some(group) = queue.next() {
                        self.begin(lane, group)?;
                        refilled = true;
                    }
                }
            }
            // A learning step that was cut short must not end in a result.
            self.pass.monitor.check()?;
            if !refilled && !self.learn() {
                return Ok(self.finished);
            }
        }
    }

    fn begin(&mut self, index: usize, group: usize) -> Result<()> {
        let (panel, lane) = (self.pass.panel, &mut self.lanes[index]);
        let (job, key) = (panel.job, &panel.groups.keys[group]);
        let earlier = self.pass.earlier.get(group).copied().flatten();
        lane.progress = panel.gather(group, earlier, &mut lane.series)?;
        match earlier.map(|memory| &memory.state).or(self.shared_start.as_ref()) {
            Some(state) => self.filter.load(index, state),
            None => {
                let state = job.start(self.filter.as_ref(), key, &panel.names.by)?;
                self.filter.load(index, &state);
                self.shared_start = job.starts_all_alike().then_some(state);
            }
        }
        let Progress { learned_step, diverged, random_words, .. } = lane.progress;
        self.streams.open(index, job.options.model.settings().seed(), key, random_words);
        let next = lane.series.next_to_learn(0);
        lane.position = Position { step: learned_step, breaks: 0, next };
        lane.cursors.clear();
        lane.cursors.resize(self.pass.horizons.len(), Cursor { index: 0, diverged });
        if self.pass.keeps_memories && job.options.model.settings().offers().totals {
            lane.learns_dependence = Some(job.design);
            lane.dependence = earlier.and_then(|memory| memory.dependence.clone());
        }
        (lane.group, lane.rows_reported) = (Some(group), 0);
        Ok(())
    }

    fn finish(&mut self, index: usize) -> Result<()> {
        let lane = &mut self.lanes[index];
        let Some(group) = lane.group.take() else { return Ok(()) };
        self.pass.monitor.add_rows(lane.series.len() - lane.rows_reported);
        if self.pass.keeps_memories {
            let progress = Progress {
                learned_step: lane.position.step,
                random_words: self.streams.words_used(index),
                diverged: lane.cursors[0].diverged,
                ..lane.progress
            };
            self.filter.store(index, &mut self.stored);
            let (features, past) = (&self.pass.panel.job.features, &mut lane.series.past);
            features.forget(past, progress.learned_step, progress.last_step);
            let terms = features.store(past);
            let bytes = Memory::bytes_for(self.stored.len() + terms.len());
            let series = self.pass.panel.groups.len();
            room::claim_part(bytes, bytes.saturating_mul(series), || {
                format!("the state of {series} series")
            })?;
            let rest =
                Memory { progress, state: vec![], terms, dependence: lane.dependence.take() };
            let earlier = self.pass.earlier.get(group).copied().flatten();
            self.finished.push((group, Revision::new(earlier, &self.stored, rest)));
        }
        lane.series.rows.clear();
        lane.position.next = 0;
        self.rows.clear(index);
        Ok(())
    }

    /// Forecasts and learns as many rows as are complete in every lane. Returns false if none are.
    fn take_block(&mut self) -> bool {
        let is_busy = |lane: &&Lane| lane.group.is_some();
        let busy = self.lanes.iter().filter(is_busy);
        let count = busy.clone().fold(ROWS_PER_BLOCK, |most, lane| lane.complete_rows(most));
        if count == 0 || busy.count() == 0 {
            return false;
        }
        while self.block.len() < count {
            self.block.push(Rows::new(self.pass.panel.job.design, self.lanes.len()));
            self.block_predictions.push(Predictions::default());
        }
        let (block, predictions) = (&mut self.block[..count], &mut self.block_predictions[..count]);
        busy_lanes(&mut self.lanes).for_each(|(_, lane)| lane.advance_through(count));
        for field in 0..2 + self.pass.panel.job.design.row_width() {
            Rows::set_field(block, field, |lane| self.lanes[lane].block_column(field));
        }
        self.filter.forecast_and_learn(block, predictions, &mut self.streams);
        let Pass { outputs, warm_up, monitor, .. } = self.pass;
        let are_sound = Predictions::are_sound(predictions);
        for (index, lane) in busy_lanes(&mut self.lanes) {
            lane.write_block(index, predictions, are_sound[index], *warm_up, &outputs[0]);
            lane.report(monitor);
        }
        true
    }

    /// Returns false if no lane has a series.
    fn learn(&mut self) -> bool {
        let mut is_busy = false;
        for (index, lane) in busy_lanes(&mut self.lanes) {
            let row = lane.position.next;
            lane.advance(index, &mut self.rows);
            if lane.series.contents[row].is_observed {
                lane.progress.observed += 1;
            } else {
                self.rows.hide_target(index);
            }
            lane.report(self.pass.monitor);
            is_busy = true;
        }
        if is_busy {
            self.filter.learn(&self.rows, &mut self.streams);
        }
        is_busy
    }

    /// Forecasts up to one row per lane. Returns whether more are due.
    fn forecast_due_rows(&mut self, cursor: usize) -> Result<bool> {
        let (horizon, output) = (i64::from(self.pass.horizons[cursor]), &self.pass.outputs[cursor]);
        self.lanes.iter_mut().for_each(|lane| lane.due = lane.find_due(cursor, horizon));
        if self.lanes.iter().all(|lane| lane.due.is_none()) {
            return Ok(false);
        }
        self.pass.monitor.check()?;
        let takes_detour = horizon > 1 && self.pass.panel.job.design.has_row_variances();
        if takes_detour {
            self.pass_rows_before_due();
        }
        for (index, lane) in self.lanes.iter().enumerate() {
            if let Some(due) = lane.due {
                lane.offer(due, index, &mut self.rows);
            }
        }
        self.filter.forecast(&self.rows, &mut self.predictions);
        if self.pass.needs_beliefs {
            self.filter.describe(&self.rows);
        }
        if takes_detour {
            self.return_to_bookmarks();
        }

        let mut more_are_due = false;
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            if lane.due.is_none() {
                continue;
            }
            let warm_up = self.pass.warm_up;
            let (row, mut outcome) = lane.take_outcome(cursor, &self.predictions, index, warm_up);
            let is_sound = outcome.observed >= warm_up && !lane.cursors[cursor].diverged;
            if self.pass.needs_beliefs && is_sound {
                self.filter.belief(index, &mut self.belief);
                self.belief.convert_to_callers_units(&mut self.scratch);
                outcome.belief = Some(&self.belief);
            }
            if self.pass.needs_explanations && outcome.status == Status::Ok {
                self.filter.explain(&self.rows, &mut self.explanation);
                outcome.explanation = Some(&self.explanation);
            }
            output.write(row, &outcome);
            more_are_due |= lane.find_due(cursor, horizon).is_some();
        }
        Ok(more_are_due)
    }

    /// When each row has its own variances, a forecast has to go through every row on the way.
    fn pass_rows_before_due(&mut self) {
        for (index, (position, state)) in self.bookmarks.iter_mut().enumerate() {
            *position = self.lanes[index].position;
            self.filter.store(index, state);
        }
        let is_behind = |lane: &Lane| lane.due.is_some_and(|due| lane.position.next < due);
        while self.lanes.iter().any(is_behind) {
            for (index, lane) in self.lanes.iter_mut().enumerate() {
                self.rows.clear(index);
                if is_behind(lane) {
                    lane.advance(index, &mut self.rows);
                    self.rows.hide_target(index);
                }
            }
            self.filter.learn(&self.rows, &mut self.streams);
        }
    }

    fn return_to_bookmarks(&mut self) {
        for (index, (position, state)) in self.bookmarks.iter().enumerate() {
            self.lanes[index].position = *position;
            self.filter.load(index, state);
        }
    }
}

fn busy_lanes(lanes: &mut [Lane]) -> impl Iterator<Item = (usize, &mut Lane)> {
    lanes.iter_mut().enumerate().filter(|(_, lane)| lane.group.is_some())
}
