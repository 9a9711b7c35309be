//! Every model gives the same results on every instruction set, and needs little stack.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::linalg::Path;

struct Uniform(ChaCha8Rng);

impl Draws for Uniform {
    fn fill(&mut self, lane: usize, lanes: usize, normals: &mut [f64]) {
        normals.chunks_mut(lanes).for_each(|group| group[lane] = self.0.random_range(-1.7..1.7));
    }
}

/// The forecasts and variances of a drifting series with gaps and breaks, run in the last lane.
fn run(model: &Model, size: usize, path: Path, length: usize) -> Vec<[f64; 2]> {
    let mut design = Design { size, intercept: true, ..Design::default() };
    let context = model.settings().context(design);
    design.context = context.map_or(0, |context| context.width(design.features()));
    let mut filter = model.filter(design, path);
    let (lane, mut rows) = (filter.lanes() - 1, Rows::new(design, filter.lanes()));
    let mut predictions = Predictions::default();
    filter.load(lane, &filter.start(&Prior::default()));
    let (mut data, mut draws) =
        (ChaCha8Rng::seed_from_u64(1), Uniform(ChaCha8Rng::seed_from_u64(2)));
    let (mut level, mut position) = (0.0, 0);
    let step = |t: usize| {
        let mut values: Vec<f64> = (0..size).map(|_| data.random_range(-1.0..1.0)).collect();
        level += data.random_range(-0.2..0.2);
        values[0] += level + values[1..].iter().sum::<f64>();
        if t == 30 && model.settings().priors().is_none() && size > 1 {
            values[1] = -9999.0;
        }
        let steps = if t % 17 == 16 { 6 } else { 1 };
        if context.is_some() {
            // Logs need a positive target, and chances some zeros.
            values[0] = if t > 20 && t.is_multiple_of(11) { 0.0 } else { values[0].abs() };
            position += steps;
            // No clock, and no occasion.
            values.extend([position as f64, f64::NAN, 0.0]);
            values.resize_with(design.row_width(), || data.random_range(-0.3..0.3));
        }
        rows.set(lane, steps, t == 500, &values);
        filter.forecast(&rows, &mut predictions);
        filter.describe(&rows);
        filter.learn(&rows, &mut draws);
        [predictions.forecasts[lane], predictions.variances[lane]]
    };
    let warm_up = model.settings().warm_up(design) as usize;
    (0..length).map(step).skip(warm_up).collect()
}

fn models() -> Vec<Model> {
    vec![
        AutoEnsemble::default().into(),
        AutoEnsemble::default().season([7.0]).into(),
        AutoEnsemble::default().season([4.0, 28.0]).into(),
        AutoViking::default().into(),
        Viking::default().into(),
        Viking::default().drift(Drift::Scalar).into(),
        Viking::default().prior(Prior::default()).transition(0.95).into(),
        Kalman::new(Prior::default()).transition(0.9).into(),
        Vbakf::new(Prior::default()).into(),
        Swvakf::new(Prior::default()).into(),
        Aggregate::default().into(),
    ]
}

/// With an intercept. A mixture needs an expert.
fn smallest_size(model: &Model) -> usize {
    1 + usize::from(model.settings().mixes_forecasts())
}

#[test]
fn instruction_sets_agree() {
    // A thousand rows take minutes without optimisation.
    let length = if cfg!(optimized) { 1000 } else { 40 };
    for model in &models() {
        for size in smallest_size(model)..=8 {
            let expected = run(model, size, Path::Scalar, length);
            for path in Path::ALL {
                let found = run(model, size, path, length);
                for (a, b) in found.as_flattened().iter().zip(expected.as_flattened()) {
                    assert!(
                        (a - b).abs() <= 1e-9 * b.abs().max(1.0),
                        "{model:?} {size} {path:?}: {a} {b}"
                    );
                }
            }
        }
    }
}

/// `make test` also runs this without optimisation, where frames are largest.
#[test]
fn every_model_runs_on_half_a_mebibyte_of_stack() {
    let run_all = || {
        for model in &models() {
            for size in smallest_size(model)..=7 {
                for path in [Path::Lanes, Path::Faer] {
                    let moments = run(model, size, path, 32);
                    assert!(moments.as_flattened().iter().all(|moment| moment.is_finite()));
                }
            }
            // The largest kernels, the first size without, and one where faer works in blocks.
            run(model, 14, Path::Lanes, 2);
            run(model, 15, Path::Lanes, 2);
            run(model, 70, Path::Faer, 1);
        }
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(run_all).unwrap().join().unwrap();
}
