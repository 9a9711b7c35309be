//! What a saved state may lack, gain or suffer.

use pulp::Scalar;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::ensemble::Ensemble;
use super::guess::Row;
use super::plan::Plan;
use super::state::State;
use super::tape::Tape;

const SEASONS: [&[f64]; 3] = [&[52.0], &[7.0, 365.25], &[4.0, 28.0]];

/// Learns steps of a series with one feature and some zeros. Returns the last forecast.
fn run(
    ensemble: &mut Ensemble<Scalar>,
    state: &mut State<Scalar>,
    steps: std::ops::Range<u32>,
) -> f64 {
    let mut mean = f64::NAN;
    for position in steps.map(f64::from) {
        let (features, averages) = (&[libm::sin(position * position)], &[]);
        let row = Row {
            steps: 1.0,
            position,
            day: f64::NAN,
            occasion: 0.0,
            broken: false,
            features,
            averages,
        };
        let outlook = ensemble.forecast(state, row);
        let target = if position % 11.0 == 5.0 {
            0.0
        } else {
            50.0 + 5.0 * features[0] + libm::cos(position)
        };
        ensemble.learn(state, row, &outlook, target);
        mean = outlook.distribution.moments().0;
    }
    mean
}

fn saved(periods: &[f64]) -> (Ensemble<Scalar>, Vec<f64>) {
    let mut ensemble = Ensemble::new(Scalar::new(), Plan::new(periods, 1));
    let (mut state, mut numbers) = (ensemble.start(), Vec::new());
    run(&mut ensemble, &mut state, 0..150);
    ensemble.transfer(&mut state, &mut Tape::Writing(&mut numbers));
    (ensemble, numbers)
}

fn resumed(ensemble: &mut Ensemble<Scalar>, numbers: &[f64]) -> f64 {
    let mut state = ensemble.start();
    ensemble.transfer(&mut state, &mut Tape::Reading(numbers));
    run(ensemble, &mut state, 150..156)
}

#[test]
fn a_part_of_another_name_is_passed_over() {
    for periods in SEASONS {
        let (mut ensemble, numbers) = saved(periods);
        let mut longer = Vec::new();
        Tape::Writing(&mut longer).part("retired", |tape| tape.numbers(&mut [1.0, 2.0]));
        longer.extend(&numbers);
        assert_eq!(resumed(&mut ensemble, &longer), resumed(&mut ensemble, &numbers));
    }
}

#[test]
fn a_member_that_the_state_lacks_starts_without_harm() {
    for periods in SEASONS {
        let (mut ensemble, numbers) = saved(periods);
        let mut plan = Plan::new(periods, 1);
        plan.whole.kinds[3].names = ["newcomer"; 2];
        let changed = resumed(&mut Ensemble::new(Scalar::new(), plan), &numbers);
        // The noise has a deviation of 0.7.
        assert!((changed - resumed(&mut ensemble, &numbers)).abs() < 0.7, "{periods:?}");
    }
}

#[test]
fn a_damaged_state_runs_or_gives_nan() {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for periods in SEASONS {
        let ((mut ensemble, numbers), mut sound) = (saved(periods), 0);
        for _ in 0..300 {
            let mut damaged = numbers.clone();
            for _ in 0..numbers.len() / 300 {
                let junk = [0.0, -1.0, 3.0, 1e9, 1e300, f64::NAN][random.random_range(0..6)];
                damaged[random.random_range(0..numbers.len())] = junk;
            }
            sound += usize::from(resumed(&mut ensemble, &damaged).is_finite());
        }
        assert!(sound > 0, "{periods:?}");
    }
}
